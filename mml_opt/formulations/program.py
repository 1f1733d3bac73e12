"""A formulation stated in a library, with the user's constraints: ready to be run."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, widths
from mml_opt.basics.errors import InputError, MmlError
from mml_opt.core.named_constraints import Rule, flatten, is_ready_made
from mml_opt.core.restrictions import LinearRow
from mml_opt.formulations.formulation import NO_CEILING, Ceiling, Formulation
from mml_opt.formulations.model import Model
from mml_opt.formulations.model_bid import ModelBid, changes_with_units
from mml_opt.formulations.outline import Outline, unit_of
from mml_opt.formulations.pieces import Pieces
from mml_opt.formulations.view import BidExpressions
from mml_opt.regret.loss import maximal_loss, step_regrets
from mml_opt.regret.standard import Draft
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.constraint_checks import Slacks, broken, ready_made_slacks
from mml_opt.solvers.matrices import Result

_PARTS = ("is_bid", "prices", "quantities", "sizes", "total", "payment", "loss")


class Curve(NamedTuple):
    """The rows `sign * height >= f(at)`, where f is W or -V, stated a piece at a time."""

    pieces: Pieces
    sign: int
    height: Any
    at: Any
    argument: Callable[[Draft], Array]


def _is_constant(part: Any) -> bool:
    return part is None or (isinstance(part, np.ndarray | np.floating) and part.dtype != object)


def part_named(key: str | float, entry: int) -> tuple[str, float]:
    return (key, entry) if isinstance(key, str) else ("quantity_at", key)


def impose(
    model: Model, name: str, rows: Callable[[], Any], loss: Any, advice: Callable[[], str]
) -> None:
    """Rows on fixed quantities or prices are decided already: a false one can never hold."""

    def undecided() -> list[Any]:
        stated = list(flatten(rows()))
        decided = [row for row in stated if isinstance(row, bool | np.bool_)]
        others = [row for row in stated if not isinstance(row, bool | np.bool_)]
        return others if all(decided) else [*others, loss.sum() <= -1]

    try:
        model.impose(name, undecided)
    except MmlError:
        raise
    except Exception as error:
        raise InputError(
            f"Constraint {name!r} cannot be stated: {type(error).__name__}: {error}. It must "
            f"return a comparison (<=, >= or ==), or a list of them, on {advice()}, with no if, "
            "and, or, min or max."
        ) from error


class Program:
    def __init__(
        self, library: type[Model], formulation: Formulation, rules: Mapping[str, Rule]
    ) -> None:
        self.formulation, self.form, self.rules = formulation, formulation.form, rules
        self.model = model = library()
        self.terms = terms = formulation.state(model)
        self.loss, paid, self.regret = model.state_epigraph(terms)
        following = (
            (self.loss, self._loss_of),
            (self.regret, lambda bid: step_regrets(self.form, bid)),
            (paid, Draft.paid),
        )
        model.following += [pair for pair in following if pair[0] is not None]

        self.curves = self._curves()
        # How many lines of each curve the library's model has. HiGHS gets the rest directly.
        self.stated_lines = dict.fromkeys(self.curves, 0)

        self.view, self.steps_view = self._views(paid)
        self.bid: Any = ModelBid(self)
        # The constraint that fixes a built model's points or bands, which needs no rows.
        self.fixing: Mapping[str, Rule] = {}
        for name, rule in rules.items():
            bid: Any = self.view if is_ready_made(rule) else self.bid
            impose(model, name, partial(rule, bid), self.loss, self._parts_in_words)
        if "loss" in self.used:
            self.outline(self.users_own).refuse_gains_from_a_higher_loss(["loss"])

    def _curves(self) -> dict[str, Curve]:
        formulation, terms, curve, curves = self.formulation, self.terms, self.form.curve, {}
        exact = formulation.complete or not formulation.is_linear
        if formulation.chooses_prices:
            pieces = Pieces(curve.surplus, formulation.steps, exact_arcs=exact)
            curves["surplus"] = Curve(pieces, 1, terms.surplus, terms.price, lambda b: b[0])
        if formulation.chooses_quantities:
            pieces = Pieces(-curve.value, formulation.steps, exact_arcs=exact)
            curves["value"] = Curve(pieces, -1, terms.value, terms.quantity, lambda b: b[1])
        return curves

    def _views(self, paid: Any) -> tuple[Any, Any]:
        """The bid as ready-made constraints see it, and as users' functions do."""
        real_steps = BidExpressions(self.terms, paid)
        return real_steps, real_steps

    def _parts_in_words(self) -> str:
        return (
            f"bid.prices, bid.quantities, bid.sizes ({self.entry_count} entries each), bid.total, "
            "bid.payment or bid.quantity_at(price)"
        )

    @property
    def entry_count(self) -> int | str:
        return len(self.bid.prices)

    def state_pieces(self) -> None:
        """Put the pieces chosen so far into the library's model."""
        for name, (pieces, sign, height, at, _) in self.curves.items():
            self.model.state_pieces(name, height if sign > 0 else -height, at, pieces)
            self.stated_lines[name] = len(pieces.lines.step)

    def state_every_piece(self) -> None:
        for curve in self.curves.values():
            curve.pieces.add_spread(len(curve.pieces.function))
        self.state_pieces()

    def _loss_of(self, entries: Draft) -> Array:
        """The empty steps that fill up a short bid would count as rejected bids, so they go."""
        real = widths(entries.quantities) > 0
        bid = Draft(entries.prices[real], entries.quantities[real])
        return np.array([maximal_loss(self.form, bid)])

    def assign(self, draft: Draft) -> None:
        """Put a bid into the variables, with all that follows from it."""
        entries = self.formulation.entries(draft)
        for vector, values_at in self.model.following:
            self.model.write(vector, values_at(entries))

    def draft(self) -> Draft:
        return self.formulation.draft(self.terms)

    def present_draft(self) -> Draft | None:
        """The bid that was last solved for or assigned, if there is one."""
        return None if self.model.value_of(self.loss) is None else self.draft()

    @contextmanager
    def growing(self) -> Iterator[None]:
        """Variables that the block adds get their values from the bid that the model holds."""
        model, known = self.model, len(self.model.following)
        draft = self.present_draft() if self.formulation.complete else None
        yield
        if draft is not None and len(model.following) > known:
            for place, (vector, values_at) in enumerate(model.following):
                if place >= known or vector is self.terms.is_bid:
                    model.write(vector, values_at(self.formulation.entries(draft)))

    @property
    def ceiling(self) -> Ceiling:
        """The ceiling that rows rest on. Of those in an LP, only a seller's revenue can."""
        has_revenue = self.form.sign < 0 and self.form.format != "pab"
        is_unused = self.terms.bids_every_unit and not (has_revenue or self.model.logical)
        return NO_CEILING if is_unused else self.formulation.ceiling

    @property
    def tells_units_apart(self) -> bool:
        """Whether a constraint used a part that changes if a unit at the reserve is left out."""
        used = (part for part in _PARTS if part in self.used)
        has_reserve = (self.view.prices_asked_about <= 0).any()
        return has_reserve or any(changes_with_units(part, self.form.reserve) for part in used)

    def left_out(self) -> list[str]:
        """Sentences on the bids that this model cannot hold."""
        notes, form = [], self.form
        if self.terms.bids_every_unit:
            notes.append(
                "Every unit is bid, if only at the reserve. The first use of a quantity or of the "
                "payment adds the binaries that can leave units out."
            )
        elif self.ceiling.price < math.inf and self.formulation.chooses_prices:
            side = "above" if form.sign > 0 else "below"
            notes.append(f"Prices {side} {form.user_prices(self.ceiling.price):.7g} are left out.")
        if self.formulation.least_size:
            notes.append(
                f"Bids of fewer than {self.formulation.steps} steps are left out, since a least "
                "gap or size needs binaries for them. Only solve finds those: for another solver, "
                "give a lot or a tick."
            )
        return notes

    @property
    def users_own(self) -> list[str]:
        """The constraints that only the library can check, since they are not ready-made."""
        rules = self.rules
        return [name for name in self.model.constraints if not is_ready_made(rules.get(name))]

    @property
    def _is_looked_at(self) -> bool:
        """Whether the variables' values matter: to a user's own rows, or in a built model."""
        return bool(self.users_own) or self.formulation.complete

    def slacks_at(self, draft: Draft) -> dict[str, Slacks]:
        """This leaves `draft` in the variables wherever a user may look at them."""
        if self._is_looked_at:
            self.assign(draft)
        return {name: self.model.slacks(name) for name in self.users_own}

    def broken_by(self, draft: Draft) -> list[str]:
        return broken(ready_made_slacks(self.form, self.rules, draft) | self.slacks_at(draft))

    def answer(self, result: Result, draft: Draft | None) -> Answer:
        """`result` is that of the last run, whose objective was the loss if it has a bound."""
        bound = min(max(result.bound, 0.0), self.ceiling.loss_above)
        found = Answer(None, bound, result.solver, result.message)
        return found if draft is None else self.answer_with(draft, found)

    def answer_with(self, draft: Draft, answer: Answer) -> Answer:
        """`answer` with a draft on which this program checks the users' own rows."""
        restore = self.model.keep_values() if self._is_looked_at else lambda: None

        def slacks_at(checked: Draft) -> dict[str, Slacks]:
            restore()
            return self.slacks_at(checked)

        return replace(
            answer, draft=draft, loss=maximal_loss(self.form, draft), slacks_at=slacks_at
        )

    def shadow_prices(self, scale: float = 0.0) -> dict[str, float | None]:
        """From the duals of the last run, whose objective had this `scale` or was the loss."""
        if self.formulation.is_discrete:  # a bid on a grid has no derivative
            return {}
        rates = {name: self.model.saving(name) for name in self.model.constraints}
        return {n: rate and rate * (scale or self.form.loss_scale) for n, rate in rates.items()}

    def linear_rows(self) -> Iterator[LinearRow]:
        """Those of the users' own rows that are linear in the bid alone, in the users' units."""
        for weights, limit in self.outline(self.users_own).rows_on_parts():
            if not any(key in ("is_bid", "loss") for key, _ in weights):
                yield LinearRow({part_named(*term): w for term, w in weights.items()}, limit)

    @property
    def parts(self) -> dict[Any, Any]:
        """What rows can be read on, by name; `quantity_at` is filed under its price."""
        parts = self._step_vectors() | {name: self.used.get(name) for name in _PARTS}
        parts = {key: part for key, part in parts.items() if not _is_constant(part)}
        return {**parts, **self.view.quantities_at}

    @property
    def used(self) -> Mapping[str, Any]:
        """Among these are the parts of the bid that constraints have asked for."""
        return vars(self.bid) | vars(self.steps_view)

    def _step_vectors(self) -> dict[str, Any]:
        """The scaled variables with an entry for each step, which a built model lays open."""
        if not (self.formulation.chooses_prices and self.formulation.complete):
            return {}
        names = {"surplus": "price", "value": "quantity"}
        return {names[name]: curve.at for name, curve in self.curves.items()}

    def outline(self, names: Collection[str], cost: Any = 0.0) -> Outline:
        parts = {key: (part, unit_of(self.form, key)) for key, part in self.parts.items()}
        return Outline(self.model, parts, self.model.own_variables(), names, cost)

    @property
    def cost(self) -> Any:
        """What a built model minimises, in the user's units."""
        return self.bid.loss if self.model.objective is None else self.model.objective.cost

    def as_rules(self) -> tuple[dict[str, Rule], list[str]]:
        """A built model's constraints in the form that any other program takes, and those unstated.

        Disjunctions, and rows on the loss or on this program's inner variables, become functions
        without rows. That only relaxes the problem.
        """
        rules, unstated = {**self.fixing, **dict.fromkeys(self.model.constraints), **self.rules}, []
        for name in self.users_own:
            outline = self.outline([name])
            rules[name] = partial(self._restated, name)
            if not outline.is_on_parts or "loss" in outline.named or name in self.model.logical:
                rules[name] = lambda _: []
                unstated.append(name)
        return rules, unstated  # type: ignore[return-value]

    def _restated(self, name: str, bid: Any) -> list[Any]:
        """A constraint's rows, on the parts of another program's bid."""
        form = self.form

        def part(key: Any) -> Any:
            if key == "price":
                return form.standard_prices(bid.prices)
            if key == "quantity":
                return bid.quantities / form.quantity_scale
            is_named = isinstance(key, str)
            return getattr(bid, key) if is_named else bid.quantity_at(form.user_prices(key))

        return self.model.replaced(self.model.written(name), self.parts, part)

    @contextmanager
    def adopted(self, native: Any, ceiling: Ceiling) -> Iterator["Program"]:
        """This program as the user has edited it in `native`, for the length of one solve."""
        has_one = self.formulation.ceiling.price < math.inf
        ceiling = self.formulation.ceiling if has_one else ceiling
        with self.model.adopted(native, ceiling.price) as model:
            program = self._on(model)
            if model.logical and not has_one:
                program.formulation = replace(self.formulation, ceiling=ceiling)
            yield program

    def keeping(self, names: Collection[str]) -> "Program":
        return self._on(self.model.keeping([n for n in names if n not in self.fixing]))

    def _on(self, model: Model) -> "Program":
        program, intact = copy(self), model.constraints.keys() - model.edited
        program.model = model
        program.rules = {name: rule for name, rule in self.rules.items() if name in intact}
        return program
