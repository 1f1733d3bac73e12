"""The explicit program: a block for each auction, the sum of their losses, and the shared rows."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from mml_opt.core.bid import Bid
from mml_opt.core.constraints import Budget, MaxTotal, MinRevenue
from mml_opt.core.named_constraints import Rule, is_ready_made
from mml_opt.core.portfolio import Portfolio
from mml_opt.formulations.ladder.program import LadderProgram
from mml_opt.formulations.libraries import library, program_in
from mml_opt.formulations.model import Model
from mml_opt.formulations.program import Program, impose
from mml_opt.program_search import ladders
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


class Sum:
    """All the bids as a ready-made constraint sees them."""

    def __init__(self, part: Callable[[str], Any]) -> None:
        self._part = part

    def __getattr__(self, name: str) -> Any:
        return self._part(name)

    def covers(self, quantity: float) -> Any:
        return self.total >= quantity


class Blocks(Mapping[str, Any]):
    """The bids by name, as shared functions see them. A block is stated when it is first named."""

    def __init__(self, portfolio: Portfolio, state: Callable[[str], Program]) -> None:
        self._portfolio, self._state = portfolio, state
        self.programs: dict[str, Program] = {}
        self.forms = {
            name: solving_form(problem, portfolio.constraints[name].values())
            for name, problem in portfolio.problems.items()
        }

    def __getitem__(self, name: str) -> Any:
        self._portfolio.require(name)
        if not len(self.forms[name].curve):
            return _no_bid(self.forms[name])
        if name not in self.programs:
            self.programs[name] = self._state(name)
        return self.programs[name].bid

    def plain_views(self) -> list[Any]:
        """The bids as ready-made constraints see them."""
        return [self.programs[n].view if n in self.programs else bid for n, bid in self.items()]

    def __contains__(self, name: object) -> bool:
        return name in self.forms

    def __iter__(self) -> Iterator[str]:
        return iter(self.forms)

    def __len__(self) -> int:
        return len(self.forms)


def _no_bid(form: StandardForm) -> Any:
    """Where nothing is worth bidding for, every step is empty and at the reserve."""
    steps = form.problem.steps
    zeros = np.zeros(int(steps) if steps and steps < math.inf else 1)
    parts = dict.fromkeys(("quantities", "sizes", "is_bid"), zeros)
    return SimpleNamespace(
        **parts, prices=zeros + form.reserve, total=0.0, payment=0.0, quantity_at=lambda _: 0.0
    )


class SharedRows:
    """The shared constraints in a library, on blocks that can work them out for any bids."""

    def __init__(self, portfolio: Portfolio, backend: str, rules: Mapping[str, Rule]) -> None:
        self.portfolio, self.backend, self.rules = portfolio, backend, rules
        self.model, self.bids = library(backend)(), Blocks(portfolio, self._block)
        self.loss = self.model.variable("total_loss", 1, 0, math.inf)
        summed = Sum(lambda part: sum(getattr(bid, part) for bid in self.bids.plain_views()))
        for name, rule in rules.items():
            bids: Any = summed if is_ready_made(rule) else self.bids
            impose(self.model, name, partial(rule, bids), self.loss, lambda: _BIDS_IN_WORDS)

    def _block(self, name: str) -> Program:
        rules = {**self.portfolio.constraints[name], "": _asking_for(["total"], [])}
        checker = Request(self.bids.forms[name], self.backend, rules).checker
        assert checker is not None
        return program_in(type(self.model), checker.formulation, {})


def _asking_for(parts: list[str], prices: list[float]) -> Rule:
    """A constraint without rows, which makes a block as general as the shared rows need it."""

    def ask(bid: Any) -> list[Any]:
        for part in parts:
            getattr(bid, part)
        for price in prices:
            bid.quantity_at(price)
        return []

    return ask


class JointProgram(SharedRows):
    """`is_open` says that the user may add rows on any part of any bid."""

    def __init__(
        self, portfolio: Portfolio, backend: str, rules: Mapping[str, Rule], is_open: bool = False
    ) -> None:
        functions = {name: rule for name, rule in rules.items() if not is_ready_made(rule)}
        self._named = SharedRows(portfolio, backend, functions).bids.programs
        self._is_open, self._tasks = is_open, dict[str, Task]()
        super().__init__(portfolio, backend, rules)
        list(self.bids.values())
        blocks, forms = self.bids.programs, self.bids.forms
        for name, block in blocks.items():
            block.state_every_piece()
            if not block.formulation.is_linear:
                block.assign(plain_start(block.formulation))
            self.model.include(name, block.model)
        self.scale = max(form.loss_scale for form in forms.values())
        idle = (form for name, form in forms.items() if name not in blocks)
        losses = sum(loss_of(form, Bid([], sell=form.sign < 0)) for form in idle)
        losses += sum(block.form.loss_scale * block.loss.sum() for block in blocks.values())
        self.model.require("losses_add_up", self.loss >= losses / self.scale)

    def _block(self, name: str) -> Program:
        rules, form = dict(self.portfolio.constraints[name]), self.bids.forms[name]
        parts, prices = ["total"] * (self._is_open and bool(form.belief or not self.rules)), []
        implied = dict[str, Rule]()
        for key, rule in self.rules.items():
            # These add no rows, but they pick a block that can leave units out if it has to.
            if type(rule) in (Budget, MaxTotal):
                implied[f"shared {key}"] = rule
            elif type(rule) is MinRevenue:
                parts += ["total", "payment"]
        if named := self._named.get(name):
            parts += [
                p for p in ("prices", "quantities", "sizes", "total", "payment") if p in named.used
            ]
            prices = form.user_prices(named.view.prices_asked_about).tolist()
        if parts or prices:
            rules["shared parts"] = _asking_for(parts, prices)
        task = complete_task(form.problem, self.backend, rules | implied, is_block=True)
        stated = {key: rule for key, rule in task.rules.items() if key not in implied}
        # An NLP takes no binaries, so it cannot say which of its steps are real.
        if task.restrictions.needs_a_step and task.formulation.is_linear:
            task = task.on(replace(task.formulation, may_be_empty=True))
        self._tasks[name] = replace(task, rules=stated)
        return self._tasks[name].program()

    def native(self) -> Any:
        native = self.model.native(self.scale * self.loss.sum(), self.bids, self)
        native.bids = self.bids
        return native

    def run(self, settings: Settings) -> Result:
        """The point is left in the variables. The bound is in the user's units."""
        from mml_opt.solvers import highs  # loads HiGHS

        bridge = self.model.bridge()
        if bridge.is_linear and settings.names("", "highs"):
            cost = np.zeros(len(bridge.matrices.cost))
            cost[bridge.columns(self.loss)] = 1.0
            bridge.load(result := highs.find_optimum(replace(bridge.matrices, cost=cost), settings))
        else:
            result = bridge.solve(self.loss.sum(), settings, self.loss, math.inf)
        return replace(result, bound=self.scale * result.bound)

    def on(self, model: Model) -> "JointProgram":
        program = copy(self)
        program.model = model
        return program

    def has_no_point(self, names: Collection[str], settings: Settings) -> bool:
        return self.on(self.model.keeping(names)).run(settings).status == "infeasible"

    def loss_if_cut_off(self, alone: Mapping[str, float]) -> float:
        """The least loss of bids that some block cannot hold, given bounds for each `alone`."""
        extra = math.inf
        for name, block in self.bids.programs.items():
            task, least = self._tasks[name], block.formulation.ceiling.loss_above
            if isinstance(block, LadderProgram):
                least = math.inf if ladders.covers_every_bid(task, block) else 0.0
            elif task.restrictions.needs_a_step and not block.formulation.may_be_empty:
                least = 0.0
            extra = min(extra, max(least * block.form.loss_scale - alone[name], 0.0))
        return sum(alone.values()) + extra
