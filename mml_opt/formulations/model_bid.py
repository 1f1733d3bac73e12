"""The bid of a built model or a block, as the user writes rows on it and reads it back."""

from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np

from mml_opt.basics.display import Table
from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.formulations.fixed_quantities import OptionalUnits
from mml_opt.regret.submission import loss_of, to_bid

BidType_co = TypeVar("BidType_co", covariant=True)

PARTS_IN_WORDS = {
    "loss": "the maximal loss",
    "prices": "the price of each step",
    "quantities": "the quantity bid up to the end of each step",
    "sizes": "the width of each step",
    "total": "all that is bid for",
    "payment": "the most that a buyer could pay, or a seller's revenue if all is taken",
    "quantity_at(price)": "all that is bid at that price or better",
    "solved()": "the Bid, once the model is solved",
}
_PER_STEP = ("prices", "quantities", "sizes", "is_bid")
# These are the same for a unit that is left out as for one that is bid at the reserve.
_BLIND_TO_UNITS = ("prices", "loss", "sign", "bands")


class BuiltModel(Protocol[BidType_co]):
    """What `build` and `block` return: a Pyomo block or a cvxpy object, which has a `bid`.

    This is only a type for annotations. Everything but `bid` is the modelling library's own.
    """

    @property
    def bid(self) -> BidType_co:
        """The bid to write rows on: a `ModelBid`, or for a portfolio the bids by name."""

    def __getattr__(self, name: str) -> Any: ...

    def __setattr__(self, name: str, value: Any) -> None: ...


class ShownBid:
    """A bid in a model, which prints as the table that `describe` gives."""

    def describe(self) -> Table:
        """Return the table that is printed: the parts that rows can use, and what is left out.

        Returns
        -------
        Table
            Its ``text()`` and ``html()`` are what a terminal and a notebook show.
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.describe().text()

    def _repr_html_(self) -> str:
        return self.describe().html()


class ModelBid(ShownBid):
    """The bid in a model from `build` or `block`: expressions in your own units.

    A function that is given as a constraint gets the same object, so a rule means the same in both
    places. A bid of fewer steps than allowed is filled up with copies of its last step, of size 0.
    A unit that a multi-unit bid leaves out has size 0, and shows the reserve as its price.

    Attributes
    ----------
    loss : expression
        The maximal loss. The model only keeps it from being too low, so use it where less is
        better: in an objective that is minimised, or under an upper limit.
    prices, quantities, sizes : vector of expressions
        The price, the cumulative quantity and the width of each step, unit or band.
    total : expression
        All that is bid for.
    payment : expression
        For a buyer, the most that she could pay: limit it from above. For a seller, what she is
        paid if the whole offer is taken: limit it from below.

    Examples
    --------
    >>> import mml_opt as mml
    >>> model = mml.build(mml.Problem([100, 80, 60], "pab", tick=1))
    >>> len(model.bid.prices)
    3
    >>> solution = mml.solve(model)
    >>> model.bid.solved() == solution.bid
    True
    """

    prices: Any
    quantities: Any
    sizes: Any
    total: Any
    payment: Any

    def __init__(self, program: Any) -> None:
        self._program = program

    @cached_property
    def loss(self) -> Any:
        """The maximal loss, in your own units."""
        program = self._program
        return program.model.for_users(program.form.loss_scale * program.loss.sum())

    def quantity_at(self, price: float) -> Any:
        """Return all that is bid at `price` or better.

        Parameters
        ----------
        price : float
            Any price. For a buyer higher ones are better, and for a seller lower ones.

        Returns
        -------
        expression
            The quantity, in your own units.

        Raises
        ------
        InputError
            If the problem has no tick, no belief and no `PriceBands`.
        """
        with self._program.growing():
            return self._program.steps_view.quantity_at(price)

    def solved(self) -> Bid:
        """Return the bid that the model's variables now hold, on exact ticks and lots.

        Returns
        -------
        Bid
            The bid to submit. `evaluate` gives its loss, worked out from the bid alone.

        Raises
        ------
        InputError
            If the model has not been solved.
        """
        if (draft := self._program.present_draft()) is None:
            raise not_solved()
        return to_bid(self._program.form, draft)

    def describe(self) -> Table:
        """Return the table that is printed: the parts that rows can use, and what is left out.

        Returns
        -------
        Table
            Its ``text()`` and ``html()`` are what a terminal and a notebook show.
        """
        program, facts = self._program, {}
        if program.present_draft() is not None:
            bid = self.solved()
            facts = {"prices now": _listed(bid.prices), "sizes now": _listed(bid.sizes)}
            facts["maximal loss now"] = f"{loss_of(program.form, bid):.7g}"
        columns = {"part": list(PARTS_IN_WORDS), "holds": list(PARTS_IN_WORDS.values())}
        title = f"Bid in a model: {program.form.problem.describe()}"
        return Table(title, columns, facts, program.left_out())

    def __dir__(self) -> list[str]:
        return [*_PER_STEP, "total", "payment", *super().__dir__()]

    def __getattr__(self, name: str) -> Any:
        """State a part when it is first used, since some need more variables and rows."""
        # Copying an object looks for private names before it has any attributes.
        view = None if name.startswith("_") else self._program.steps_view
        if view is None or not (name in dir(view) or name in _PER_STEP):
            raise AttributeError(f"A bid has no {name!r}: choose from {', '.join(PARTS_IN_WORDS)}.")
        program, terms = self._program, self._program.terms
        with program.growing():
            if terms.bids_every_unit and changes_with_units(name, program.form.reserve):
                OptionalUnits.let_units_go(terms.formulation, terms)
            part = getattr(view, name)
        missing = terms.formulation.shown - terms.formulation.steps
        if missing > 0 and name in _PER_STEP:
            filler = np.zeros(1) if name in ("sizes", "is_bid") else part[-1:]
            part = program.model.for_users(program.model.join(part, *[filler] * missing))
        vars(self)[name] = part
        return part


def changes_with_units(part: str, reserve: float) -> bool:
    """Whether a part of a bid changes if a unit at the reserve is left out."""
    return part not in _BLIND_TO_UNITS and (part != "payment" or reserve != 0)


def not_solved() -> InputError:
    return InputError(
        "The model holds no bid yet: solve it first, and check that the solver found a solution."
    )


def _listed(numbers: Any, most: int = 8) -> str:
    shown = ", ".join(f"{number:.7g}" for number in numbers[:most])
    return (shown or "none") + ", ..." * (len(numbers) > most)
