"""The least loss of one auction for each total that it might bid for.

Most rules that join auctions, such as a tank, a ramp or a least load, name only their totals. All
that such rules need to know of an auction is then this table. One pass of a recursion gives every
row where it can, and a row that it leaves in doubt is solved alone, under limits on the total.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.arrays import Array
from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import Multiples
from mml_opt.basics.notes import Note
from mml_opt.basics.tolerances import OPTIMALITY_GAP
from mml_opt.core.bid import Bid
from mml_opt.core.constraints import MaxTotal, MinQuantity
from mml_opt.core.named_constraints import Constraints
from mml_opt.core.problem import Problem
from mml_opt.formulations.libraries import library
from mml_opt.formulations.model_bid import ShownBid, not_solved
from mml_opt.recursive import belief
from mml_opt.recursive.frontiers import MOST_LOTS, frontier_of
from mml_opt.regret.submission import loss_of, to_bid, user_quantities
from mml_opt.route.one_auction import Backend, request_for, solve_auction
from mml_opt.route.request import Request
from mml_opt.route.stages import search
from mml_opt.search_space.answer import Answer
from mml_opt.solvers.settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RANGES = 100
# A row that the pass leaves with a smaller gap than this is not worth a solve of its own.
_CLOSE_ENOUGH = 0.003
# The user's solver may be laxer about whole numbers than ours.
_WHOLE_ENOUGH = 1e-3


@dataclass(frozen=True, repr=False, eq=False)
class LossTable(Tabular):
    """The best bid for each total, from `loss_by_total`. Its rows are in order of rising total.

    A total that no bid can have under the constraints has no row. `block` turns the table into a
    small program for a model of your own, and `to_frame` into a DataFrame.

    Attributes
    ----------
    problem : Problem
        The auction.
    totals : ndarray
        All that each bid is for. That is what is bid, which may be more than what is won.
    losses : ndarray
        The maximal loss of each bid, worked out from the bid itself.
    lower_bounds : ndarray
        For each row, a proven bound on the loss of every bid whose total is in the row's range.
    bids : tuple of Bid
        The bid of each row. The total 0 has the empty bid.
    ranges : ndarray
        The least and the greatest total that each row stands for, in two columns. Both are the
        row's own total, unless the problem has more than 300 lots or none.
    notes : tuple of str
        The totals for which no bid was found, though none is proved impossible.
    """

    problem: Problem
    totals: Array
    losses: Array
    lower_bounds: Array
    bids: tuple[Bid, ...]
    ranges: Array
    notes: tuple[str, ...] = ()

    def plot(self, path: str | Path | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the least loss against the total.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to. Its ending chooses the format.
        ax : matplotlib.axes.Axes, optional
            The axes to draw into. By default there is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from mml_opt.plots import plot_loss_table

        return plot_loss_table(self, path, ax=ax)

    def table(self) -> Table:
        """The totals, the losses and their bounds, as they are printed.

        Returns
        -------
        Table
            One row for each total.
        """
        columns = {"total": self.totals, "loss": self.losses, "lower_bound": self.lower_bounds}
        return Table(f"Least loss by total: {self.problem.describe()}", columns, {}, self.notes)


def loss_by_total(
    problem: Problem, backend: Backend = "pyomo", *, constraints: Constraints | None = None
) -> LossTable:
    """Find the least loss, and the bid that has it, for each total that could be bid.

    The difference between two rows tells what the quantity between them saves. With up to 300 lots
    there is a row for each number of lots. With more, or for a divisible good, the totals are cut
    into 100 ranges, and each row has the best bid in one of them. Most rows are proved optimal.
    Under a belief some may have a gap of up to 0.3%, which their lower bounds show.

    Parameters
    ----------
    problem : Problem
        The auction. Without a belief it needs a lot or a finite number of steps.
    backend : {'pyomo', 'cvxpy', 'recursive'}, default 'pyomo'
        The library for any row that the recursions cannot prove, as in `solve`.
    constraints : constraint, list or dict, optional
        The auction's own constraints, as in `solve`. Rules on steps, such as `MinStepSize`, do not
        rule out the empty bid here. `MinQuantity` does.

    Returns
    -------
    LossTable
        The totals, with a bid, its loss and a lower bound for each.

    Raises
    ------
    InputError
        If an argument is wrong, or the bid is a curve.
    InfeasibleError
        If it is proved that no bid meets the constraints.
    SolverError
        If no bid was found, though none is proved impossible.

    Examples
    --------
    >>> import mml_opt as mml
    >>> values = mml.Values([92, 88, 80], sizes=[20, 10, 10])
    >>> table = mml.loss_by_total(mml.Problem(values, "pab", steps=2, reserve=60, lot=10, tick=1))
    >>> table.totals.tolist()
    [0.0, 10.0, 20.0, 30.0, 40.0]
    >>> table.losses.round().tolist()
    [1120.0, 870.0, 670.0, 550.0, 480.0]
    """
    request = request_for(problem, backend, constraints, False, Settings())
    form, nothing = request.form, Bid([], sell=request.form.sign < 0)
    if form.is_curve:
        raise InputError("A curve takes no limit on its total: give a finite number of steps.")
    rows, missing = [], []
    if not len(form.curve) or not request.without_a_bid.broken_by(nothing):
        rows.append((nothing, loss_of(form, nothing), 0.0, 0.0))
    for bid, bound, least, most in _best_in_ranges(request) if len(form.curve) else ():
        if bid is not None:
            rows.append((bid, bound, least, most))
        elif bound < math.inf:
            missing.append(f"{most:.7g}" if least == most else f"{least:.7g} to {most:.7g}")
    if len(form.curve) and not any(len(bid) for bid, *_ in rows):
        solve_auction(problem, backend, constraints=request.rules)  # raises what the cause is
    bids, bounds, *ranges = zip(*rows, strict=True)
    totals, losses = np.array([(bid.total, loss_of(form, bid)) for bid in bids]).T
    note = f"No bid was found for a total of {', '.join(missing)}, though there may be one."
    notes = (Note(note, "total_not_found"),) if missing else ()
    return LossTable(
        problem, totals, losses, np.minimum(bounds, losses), bids, np.c_[*ranges], notes
    )


class TableBid(ShownBid):
    """The bid in a block that is made from a `LossTable`. It is always one of the table's rows.

    Attributes
    ----------
    total : expression
        All that is bid for.
    loss : expression
        The bid's maximal loss, in your own units.
    """

    def __init__(self, table: LossTable, backend: str) -> None:
        self._table, self._model = table, library(backend)()
        self._is_row = self._model.variable("is_row", len(table.bids), 0, 1, integer=True)
        self._model.require("one_row", np.ones((1, len(table.bids))) @ self._is_row == 1)
        self.total, self.loss = (
            self._model.for_users((column[np.newaxis] @ self._is_row)[0])
            for column in (table.totals, table.losses)
        )
        self._block = self._model.as_block(self)

    def solved(self) -> Bid:
        """Return the bid of the row that the solver has chosen.

        Returns
        -------
        Bid
            One of the table's bids.

        Raises
        ------
        InputError
            If the model has not been solved, or not with whole numbers.
        """
        shares = self._model.read(self._is_row)
        if not abs(shares.max() - 1) + abs(shares.sum() - 1) < _WHOLE_ENOUGH:
            raise not_solved()
        return self._table.bids[int(shares.argmax())]

    def describe(self) -> Table:
        """Return the table that is printed: the parts that rows can use."""
        facts = {"parts": "total, loss, solved()", "rows": len(self._table.bids)}
        return Table(f"Bid from a table: {self._table.problem.describe()}", {}, facts)


def one_pass(request: Request, gap: float) -> list[Answer] | None:
    """An answer for 0, 1, ... lots, or None if no recursion finds them all at once.

    The bounds are proven, and mostly within `gap` of the bids. But a bid may break the auction's
    constraints: the sweep under a belief takes only the ready-made ones, and a frontier none.
    """
    form, asked = request.form, request.restrictions
    if not (form.lot and form.lots <= MOST_LOTS):
        return None
    if form.belief:
        with clock.stoppable():
            return belief.best_by_total(form, asked)
    frontier = frontier_of(form)
    return frontier.best_by_total(gap) if frontier and not asked.fixes_a_side else None


def _best_in_ranges(request: Request) -> Iterator[tuple[Bid | None, float, float, float]]:
    """For each range of totals above 0: its best bid if any, a bound, and its two ends."""
    form, answers = request.form, one_pass(request, OPTIMALITY_GAP / 2)
    count = form.lots if form.lot and form.lots <= MOST_LOTS else _RANGES
    edges = Multiples(form.lot).down(np.linspace(0, form.curve.total, count + 1))
    starts, ends = user_quantities(form, edges[:-1] + form.lot), user_quantities(form, edges[1:])
    for lots, (least, most) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True), 1):
        answer = answers[lots] if answers else Answer(None, 0.0)
        bid, bound = answer.draft and to_bid(form, answer.draft), answer.bound * form.loss_scale
        bid = bid.merged() if bid and form.steps and request.restrictions.points is None else bid
        is_close = answer.bound >= (1 - _CLOSE_ENOUGH) * answer.loss
        if bound < math.inf and not (bid and is_close and not request.broken_by(bid)):
            rules: Any = [request.rules, MaxTotal(most), *([MinQuantity(least)] if least else [])]
            limited = request_for(form.problem, request.backend, rules, False, Settings())
            found = search(limited, math.inf)
            assert found is not None
            bid = found.findings.best.bid if found.findings.best else None
            bound = found.findings.bound * limited.form.loss_scale
        yield bid, bound, least, most
