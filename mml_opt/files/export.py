"""The complete model as an LP, MPS or NL file, for any other solver."""

from pathlib import Path

from mml_opt.api import build
from mml_opt.basics.display import printable
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import inform
from mml_opt.core.named_constraints import Constraints
from mml_opt.core.portfolio import Portfolio
from mml_opt.core.problem import Problem
from mml_opt.files.atomic import checked_output, replacing

SUFFIXES = (".lp", ".mps", ".nl")
_COMMENT_MARKS = {"lp": "\\", "mps": "*"}


def export(
    problem: Problem | Portfolio, path: str | Path, *, constraints: Constraints | None = None
) -> None:
    """Write the model of `build` to a file that any solver can read.

    The file's objective is the loss in your own units. If the model leaves out some bids, such as
    those above a ceiling on prices, the first lines of an LP or MPS file say so in comments. The
    logger ``mml_opt`` has the same sentences at the level INFO.

    Parameters
    ----------
    problem : Problem or Portfolio
        One auction, or several.
    path : str or Path
        Where to write. The suffix picks the format: ``.lp``, ``.mps`` or ``.nl``.
    constraints : constraint, list or dict, optional
        Ready-made constraints or functions, as for `solve`.

    Raises
    ------
    InputError
        If the suffix is unknown, the format cannot hold the model, or the file cannot be written.
        An existing file is then left as it was.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem([100, 80, 60], "pab", tick=1)
    >>> mml.export(problem, "bid.lp", constraints=mml.Budget(90))
    >>> with open("bid.lp") as file:
    ...     print(file.readline().strip())
    \\ Prices above 404 are left out.
    """
    target = checked_output(path, SUFFIXES)
    model, kind = build(problem, constraints=constraints), target.suffix.lower()[1:]
    notes = [inform("left_out", printable(note)) for note in model.mml_program.left_out()]
    # Names would take two more files beside an NL file, whose presolve would also drop variables.
    options = {"linear_presolve": False} if kind == "nl" else {"symbolic_solver_labels": True}
    with replacing(target) as scratch:
        try:
            model.write(str(scratch), io_options=options)
        except (ValueError, RuntimeError) as error:
            raise InputError(f"A {kind} file cannot hold this model ({error}): try .nl.") from error
        if notes and kind in _COMMENT_MARKS:
            comments = "".join(f"{_COMMENT_MARKS[kind]} {note}\n" for note in notes)
            scratch.write_bytes(comments.encode("ascii", "replace") + scratch.read_bytes())
