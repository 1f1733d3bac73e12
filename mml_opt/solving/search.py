"""Run the programs for a problem until its best bid is found, or a conflict is proved."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from mml_opt.core.answer import Answer
from mml_opt.core.constraints import Rule
from mml_opt.core.errors import InfeasibleError, MmlError, SolverError
from mml_opt.core.standard import StandardForm
from mml_opt.programs import routes
from mml_opt.programs.attempt import Attempt
from mml_opt.programs.feasibility import is_infeasible, minimal_conflict
from mml_opt.programs.layout import Layout
from mml_opt.programs.program import Program
from mml_opt.programs.settings import Settings
from mml_opt.programs.starts import fitted
from mml_opt.recursive import solve_recursively
from mml_opt.solving.checking import Candidate, check, recursive_candidate
from mml_opt.solving.layouts import base_layout, counts_steps, with_real_steps
from mml_opt.solving.solution import ConstraintReport

# Without proofs, the search over step counts ends after this many in a row bring no gain.
_PATIENCE = 2
# A late bid is of more use than none.
_GRACE_SECONDS = 2.0


@dataclass
class Search:
    """`recursion` ignores the constraints. If `cold`, no solver starts from it or returns it."""

    kind: type[Program]
    form: StandardForm
    rules: Mapping[str, Rule]
    settings: Settings
    recursion: Answer
    cold: bool
    in_grace: bool = False
    best: Candidate | None = None
    failures: list[str] = field(default_factory=list)

    def run(self) -> tuple[Candidate, float]:
        """The best bid, and a lower bound in standard units."""
        layout, rules = base_layout(self.kind, self.form, self.rules)
        bound, settled = self.recursion.bound, False
        if not (layout.is_bilinear and counts_steps(rules)):
            attempt = self._attempt(layout, rules, self.recursion)
            bound = math.inf if attempt is None else max(bound, attempt.bound)
            settled = attempt is None or attempt.draft is None or self.consider(attempt)
        if layout.is_bilinear and not settled:
            bound = max(bound, self._try_step_counts(layout, rules))
        if not self.cold and len(rules) == len(self.rules) and bound < math.inf:
            self._consider_recursion(layout, rules)
        if self.best is None and self.settings.expired and bound < math.inf and not self.in_grace:
            settings = replace(self.settings, deadline=time.monotonic() + _GRACE_SECONDS)
            return replace(self, settings=settings, in_grace=True).run()
        if self.best is None:
            raise self._no_bid(proved=bound == math.inf)
        shaping = [
            ConstraintReport(name, True, None, None) for name in self.rules if name not in rules
        ]
        return replace(self.best, reports=(*shaping, *self.best.reports)), bound

    def consider(self, attempt: Attempt) -> bool:
        """Keep the attempt's bid if it is the best so far. False if it fails the recheck."""
        if attempt.draft is None:
            self.failures.append(f"{attempt.solver} ended with: {attempt.message}")
            return False
        candidate = check(attempt, attempt.draft)
        if candidate.broken:
            names = ", ".join(map(repr, candidate.broken))
            self.failures.append(f"the bid from {attempt.solver} fails the recheck of {names}")
        elif self.best is None or candidate.loss <= self.best.loss * (1 + 1e-9):
            self.best = candidate
        return not candidate.broken

    def _consider_recursion(self, layout: Layout, rules: Mapping[str, Rule]) -> None:
        """The default never returns a worse bid than the recursion's, if that one is allowed."""
        draft, found = self.recursion.draft, self.best
        candidate = recursive_candidate(self.form, draft)
        if found and found.loss <= candidate.loss * (1 + 1e-12):
            return
        confirmed = found if found and found.loss <= candidate.loss * (1 + 1e-7) else None
        solver = f"recursion, confirmed by {confirmed.solver}" if confirmed else "recursion"
        if not rules:
            self.best = replace(candidate, solver=solver)
            return
        if layout.is_bilinear and counts_steps(rules):
            layout = replace(layout, steps=max(len(candidate.bid), 1))
        program = self.kind(replace(layout, on_lots=False, on_ticks=False, ceiling=1.0), rules)
        prices = {row.name: row.shadow_price for row in confirmed.reports} if confirmed else {}
        candidate = check(Attempt(program, draft, 0.0, solver, shadow_prices=prices), draft)
        self.best = found if candidate.broken else candidate

    def _attempt(self, layout: Layout, rules: Mapping[str, Rule], known: Answer) -> Attempt | None:
        start = None if self.cold or not layout.is_bilinear else fitted(known.draft, layout.steps)
        floor = 0.0 if self.cold else known.bound
        attempt = routes.attempt(self.kind, layout, rules, self.settings, start, floor)
        if attempt is not None and attempt.draft is None:
            self.consider(attempt)
        return attempt

    def _try_step_counts(self, layout: Layout, rules: Mapping[str, Rule]) -> float:
        """'At most M steps' as exactly M, M - 1, ... real steps. Returns their least bound."""
        bounds, idle = list[float](), 0
        for steps in range(layout.steps, 0, -1):
            known = solve_recursively(replace(self.form, steps=steps))
            before = self.best.loss if self.best else math.inf
            hopeless = known.bound * self.form.loss_scale > before * (1 + 1e-9)
            if hopeless or idle == _PATIENCE or self.settings.expired:
                return min([*bounds, known.bound])
            exact = with_real_steps(layout, steps)
            if (attempt := self._attempt(exact, rules, known)) is None:
                continue
            bounds.append(max(attempt.bound, known.bound))
            if attempt.draft is not None:
                self.consider(attempt)
            gained = self.best is None or self.best.loss < before * (1 - 1e-9)
            idle = 0 if gained or routes.is_small(exact, rules) else idle + 1
        return min(bounds, default=math.inf)

    def _no_bid(self, proved: bool) -> MmlError:
        names = list(self.rules)
        if names and (proved or self._conflicts(names)):
            untimed = replace(self, settings=Settings())  # else the set may not be minimal
            return conflict_error(self.form, minimal_conflict(names, untimed._conflicts))
        return no_bid_error(self.settings, self.failures)

    def _conflicts(self, names: Sequence[str]) -> bool:
        """Whether it is proved that no bid meets these constraints."""
        layout, rules = base_layout(
            self.kind, self.form, {name: self.rules[name] for name in names}
        )

        def proved(layout: Layout) -> bool:
            return is_infeasible(
                self.kind, layout, rules, self.settings, routes.is_small(layout, rules)
            )

        if not layout.is_bilinear:
            return proved(layout)
        if not counts_steps(rules) and proved(layout):
            return True
        return all(proved(with_real_steps(layout, steps + 1)) for steps in range(layout.steps))


def conflict_error(form: StandardForm, conflict: Sequence[str]) -> InfeasibleError:
    names = " and ".join(map(repr, conflict))
    remedy = "together: loosen or remove one" if len(conflict) > 1 else "here: loosen or remove it"
    most = form.user_quantities(form.curve.total)
    return InfeasibleError(
        f"No bid meets {names} {remedy}. "
        f"(A bid stays within the reserve, and the {most:.12g} that can be traded at a gain.)",
        conflict,
    )


def no_bid_error(settings: Settings, failures: Sequence[str]) -> SolverError:
    if settings.expired:
        return SolverError("The time limit ended before any bid was found: allow more time.")
    return SolverError(
        f"No bid was found, though none is proved impossible: {'; '.join(failures[:1])}. Loosen "
        "the constraints, or try another back end or solver. Note that bid.payment can be limited "
        "from above only."
    )
