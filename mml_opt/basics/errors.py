"""The errors this package raises. Each message names the cause and the remedy."""

from collections.abc import Iterable


class MmlError(Exception):
    """Base class of every error raised by mml_opt."""


class InputError(MmlError, ValueError):
    """An argument or a file is wrong, ambiguous or too large."""


class InfeasibleError(MmlError):
    """It is proved that no bid meets the constraints named in `conflict`."""

    def __init__(self, message: str, conflict: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.conflict = tuple(conflict)


class SolverError(MmlError):
    """A solver is missing, or stopped without a bid. Nothing is proved about the problem."""
