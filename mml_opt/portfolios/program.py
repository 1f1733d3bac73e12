"""A portfolio as one explicit program.

Each auction's complete program is a block, the objective is the sum of the blocks' losses, and the
shared constraints are rows across them. `build` hands this program to the user.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from mml_opt.basics.display import Table
from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.core.named_constraints import Rule, is_ready_made
from mml_opt.core.portfolio import Portfolio
from mml_opt.formulations.full_units import FullUnits
from mml_opt.formulations.libraries import library
from mml_opt.formulations.model import Model
from mml_opt.formulations.model_bid import PARTS_IN_WORDS, ShownBid
from mml_opt.formulations.outline import Outline, Range, natural_range, unit_of
from mml_opt.formulations.program import Program, impose
from mml_opt.program_search.cut_off import least_loss_cut_off
from mml_opt.program_search.starts import plain_start
from mml_opt.program_search.task import Task
from mml_opt.regret.standard import StandardForm
from mml_opt.regret.submission import loss_of
from mml_opt.route.build import complete_task
from mml_opt.route.request import Request
from mml_opt.search_space.solving_form import solving_form
from mml_opt.solvers.matrices import Result
from mml_opt.solvers.settings import Settings

_BIDS_IN_WORDS = "the bids by name, as in bids['a'].total + bids['b'].total <= 10"


class ModelBids(ShownBid, Mapping[Any, Any]):
    """The bids of a portfolio by name, each a `ModelBid`, for shared functions and built models.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem([100, 80, 60], "pab", tick=1)
    >>> model = mml.build(mml.Portfolio({"am": problem, "pm": problem}))
    >>> len(model.bids["am"].prices)
    3
    >>> solution = mml.solve(model)
    >>> model.bids.solved() == solution.bids
    True
    """

    def __init__(self, portfolio: Portfolio, state: Callable[[Any], Program]) -> None:
        self._portfolio, self._state = portfolio, state
        # An auction's block is stated when the auction is first named.
        self.programs: dict[Any, Program] = {}
        self.forms = {
            name: solving_form(problem, portfolio.constraints[name].values())
            for name, problem in portfolio.problems.items()
        }

    @cached_property
    def loss(self) -> Any:
        """The sum of the auctions' maximal losses, in your own units."""
        return sum(bid.loss for bid in self.values())

    def solved(self) -> dict[Any, Bid]:
        """Return the bids that the model's variables now hold.

        Returns
        -------
        dict
            The `Bid` of each auction, by its name.

        Raises
        ------
        InputError
            If the model has not been solved.
        """
        return {name: bid.solved() for name, bid in self.items()}

    def describe(self) -> Table:
        """Return the table that is printed: the auctions, and what rows can use of each.

        Returns
        -------
        Table
            Its ``text()`` and ``html()`` are what a terminal and a notebook show.
        """
        columns = {
            "auction": [repr(name) for name in self.forms],
            "rules": [form.problem.describe() for form in self.forms.values()],
        }
        facts = {"loss": "the sum of the losses", "[name]": ", ".join(PARTS_IN_WORDS)}
        return Table(f"Bids in a model: {self._portfolio.describe()}", columns, facts)

    def __getitem__(self, name: Any) -> Any:
        self._portfolio.require(name)
        if not len(self.forms[name].curve):
            return _no_bid(self.forms[name])
        if name not in self.programs:
            self.programs[name] = self._state(name)
        return self.programs[name].bid

    def __contains__(self, name: object) -> bool:
        return name in self.forms

    def __iter__(self) -> Iterator[Any]:
        return iter(self.forms)

    def __len__(self) -> int:
        return len(self.forms)


def _no_bid(form: StandardForm) -> Any:
    """Where nothing is worth bidding for, every step is empty and at the reserve."""
    steps, nothing = form.problem.steps, Bid([], sell=form.sign < 0)
    zeros = np.zeros(int(steps) if steps and steps < math.inf else 1)
    return SimpleNamespace(
        **dict.fromkeys(("quantities", "sizes", "is_bid"), zeros),
        **dict.fromkeys(("total", "payment"), 0.0),
        prices=zeros + form.reserve,
        loss=loss_of(form, nothing),
        quantity_at=lambda _: 0.0,
        solved=lambda: nothing,
    )


class _Sum:
    """All the bids as a ready-made constraint sees them."""

    def __init__(self, bids: ModelBids) -> None:
        self._bids = bids

    def __getattr__(self, name: str) -> Any:
        return sum(getattr(bid, name) for bid in self._bids.values())

    def covers(self, quantity: float) -> Any:
        """Leaving units out cannot help with this, so it goes by the views that add no binaries."""
        list(self._bids.values())
        return sum(block.view.total for block in self._bids.programs.values()) >= quantity


class SharedRows:
    """The shared constraints in a library, on blocks that can work them out for any bids."""

    def __init__(self, portfolio: Portfolio, backend: str, rules: Mapping[str, Rule]) -> None:
        self.portfolio, self.backend, self.rules = portfolio, backend, rules
        self.model, self.bids = library(backend)(), ModelBids(portfolio, self._block)
        self.loss = self.model.variable("total_loss", 1, 0, math.inf)
        for name, rule in rules.items():
            bids: Any = _Sum(self.bids) if is_ready_made(rule) else self.bids
            impose(self.model, name, partial(rule, bids), self.loss, lambda: _BIDS_IN_WORDS)
        if any("loss" in block.used for block in self.bids.programs.values()):
            self.refuse_gains_from_a_higher_loss()

    def _block(self, name: Any) -> Program:
        request = Request(self.bids.forms[name], self.backend, self.portfolio.constraints[name])
        return request.without_functions.blank_checker()

    @property
    def cost(self) -> Any:
        """What is minimised, in the user's units."""
        return self.bids.loss if self.model.objective is None else self.model.objective.cost

    def outline(self, names: Collection[str], cost: Any = None) -> Outline:
        """These constraints and the objective alone, on parts with the keys (auction, part)."""
        cost, blocks = self.cost if cost is None else cost, self.bids.programs
        parts = {
            (name, key): (part, unit_of(block.form, key))
            for name, block in blocks.items()
            for key, part in block.parts.items()
        }
        inner = set[int]().union(*(block.model.own_variables() for block in blocks.values()))
        return Outline(self.model, parts, inner, names, cost)

    def refuse_gains_from_a_higher_loss(self) -> None:
        outline = self.outline(self.model.constraints)
        outline.refuse_gains_from_a_higher_loss([(name, "loss") for name in self.bids])

    def minimised(self) -> float:
        """The objective at the variables' present values, with its sign turned if maximised."""
        value = self.model.value_of(self.cost)
        return math.inf if value is None else float(value[0])

    def settle(self, settings: Settings) -> None:
        """Give the user's own variables their best values for the bids that the blocks hold."""
        self.outline(self.model.constraints).settle(settings)


@dataclass(frozen=True)
class OnFullUnits:
    """A shared function that sees each unit of the multi-unit `forms` at its full size."""

    rule: Any
    forms: Mapping[Any, StandardForm]

    def __call__(self, bids: Any) -> Any:
        full = {name: FullUnits(form, bids[name]) for name, form in self.forms.items()}
        return self.rule({**bids, **full})


def on_full_units_where_needed(
    portfolio: Portfolio, backend: str, rules: Mapping[str, Rule]
) -> dict[str, Rule]:
    """Wrap each function that is linear only if sizes are plain numbers, as in prices @ sizes."""
    found = dict(rules)
    functions = [name for name, rule in rules.items() if not is_ready_made(rule)]
    forms = ModelBids(portfolio, NotImplemented).forms if functions else {}
    forms = {n: f for n, f in forms.items() if f.steps is None and len(f.curve) and not f.belief}

    def is_linear(rule: Rule) -> bool:
        with suppress(InputError):
            return SharedRows(portfolio, backend, {"": rule}).outline([""], 0.0).is_linear
        return False

    for name in functions if forms else ():
        if not is_linear(rules[name]) and is_linear(wrapped := OnFullUnits(rules[name], forms)):
            found[name] = wrapped
    return found


class JointProgram(SharedRows):
    """The program that a solver gets. `scale` is the unit of its objective, unless the user's."""

    def __init__(self, portfolio: Portfolio, backend: str, rules: Mapping[str, Rule]) -> None:
        functions = {name: rule for name, rule in rules.items() if not is_ready_made(rule)}
        self._named = SharedRows(portfolio, backend, functions).bids.programs
        self._tasks: dict[Any, Task] = {}
        super().__init__(portfolio, backend, rules)
        losses = self.bids.loss  # states the blocks that no constraint has named
        for name, block in self.bids.programs.items():
            block.state_every_piece()
            if not block.formulation.is_linear:
                block.assign(plain_start(block.formulation))
            self.model.include(name, block.model)
        self.scale = max(form.loss_scale for form in self.bids.forms.values())
        self.model.require("losses_add_up", self.loss == losses / self.scale)

    def _block(self, name: Any) -> Program:
        rules, form = dict(self.portfolio.constraints[name]), self.bids.forms[name]
        if (named := self._named.get(name)) and len(prices := named.view.prices_asked_about):
            # This has no rows, but it gives a ladder a rung at each price that a shared row names.
            asked = form.user_prices(prices).tolist()
            rules["shared prices"] = lambda bid: [bid.quantity_at(p) for p in asked][:0]
        task = complete_task(form.problem, self.backend, rules, is_block=True)
        # An NLP takes no binaries, so it cannot say which of its steps are real.
        if task.restrictions.needs_a_step and task.formulation.is_linear:
            task = task.on(replace(task.formulation, may_be_empty=True))
        self._tasks[name] = task
        return task.program()

    def native(self) -> Any:
        native = self.model.native(self.bids.loss, self.bids, self)
        native.bids = self.bids
        return native

    def left_out(self) -> list[str]:
        blocks = self.bids.programs.items()
        return [f"{name}: {note}" for name, block in blocks for note in block.left_out()]

    def run(self, settings: Settings) -> Result:
        """The point is left in the variables. The bound is in the user's units."""
        from mml_opt.solvers import highs  # loads HiGHS

        bridge, own = self.model.bridge(), self.model.objective
        goal = self.loss if own is None else own.level
        if bridge.is_linear and settings.names("", "highs"):
            bridge.load(result := highs.find_optimum(bridge.minimising(goal), settings))
        else:
            result = bridge.solve(goal.sum(), settings, goal, math.inf)
        return replace(result, bound=self.scale * result.bound)

    def on(self, model: Model) -> "JointProgram":
        """This program with the constraints and the objective of a model that the user edited."""
        program = copy(self)
        program.model = model
        program.scale = self.scale if model.objective is None else model.objective.scale
        return program

    def loss_if_cut_off(self, alone: Mapping[Any, float]) -> float:
        """A bound on the objective over the bids that some block cannot hold.

        `alone` has a bound on each auction's loss. Both are in the user's units.
        """
        outline, raised = self.outline(self.model.constraints), {}
        for name, block in self.bids.programs.items():
            task, has_own = self._tasks[name], set(block.users_own) - {"shared prices"}
            rows = None if has_own else outline
            least = least_loss_cut_off(task.restrictions, block, rows, name)
            if task.restrictions.needs_a_step and not block.formulation.may_be_empty:
                least = 0.0
            if least < math.inf:
                raised[name] = max(least * block.form.loss_scale, alone[name])
        if self.model.objective is None:
            extra = min((loss - alone[name] for name, loss in raised.items()), default=math.inf)
            return sum(alone.values()) + extra
        # The rows of a disjunction hold only below the ceiling.
        outline = self.outline([n for n in self.model.constraints if n not in self.model.logical])
        cases = [{**alone, name: loss} for name, loss in raised.items()]
        ranges = (partial(self._range, case) for case in ([alone] if alone in cases else cases))
        return min((outline.least_cost(its, Settings()).bound for its in ranges), default=math.inf)

    def _range(self, least_losses: Mapping[Any, float], key: tuple[Any, Any]) -> Range:
        name, part = key
        return natural_range(self.bids.forms[name], part, least_losses[name])
