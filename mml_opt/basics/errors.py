"""The errors this package raises. Each message names the cause and the remedy."""

from collections.abc import Iterable


class MmlError(Exception):
    """The base class of every error that this package raises. Catch it to catch them all."""


class InputError(MmlError, ValueError):
    """An argument or a file is wrong, ambiguous or too large. It is also a `ValueError`."""


class InfeasibleError(MmlError):
    """It is proved that no bid meets the constraints.

    Parameters
    ----------
    message : str
        What conflicts, and what to do about it.
    conflict : iterable of str
        The names of the constraints that together rule out every bid. They are kept as a tuple in
        the attribute of the same name.
    """

    def __init__(self, message: str, conflict: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.conflict = tuple(conflict)


class SolverError(MmlError):
    """A solver is missing, or stopped without a bid. Nothing is proved about the problem."""
