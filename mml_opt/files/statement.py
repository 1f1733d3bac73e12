"""What a problem file or the flags state, before any history is read."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from mml_opt.basics.errors import InputError
from mml_opt.core.belief import Belief
from mml_opt.core.curves import Costs, Curve, Values
from mml_opt.core.named_constraints import Rule, name_constraints
from mml_opt.core.problem import Problem
from mml_opt.files import beliefs
from mml_opt.files.curves import curve_from
from mml_opt.files.toml import naming
from mml_opt.files.venues.venue import Venue
from mml_opt.history.auctions import History
from mml_opt.history.matching import match_products
from mml_opt.history.reading import read_history
from mml_opt.tables.interpret import by_columns
from mml_opt.tables.misreadings import warn_of_rates
from mml_opt.tables.sheet import Sheet

RULES = ("format", "steps", "lot", "tick", "reserve", "max_quantity")
# A seller's problem needs a reserve or a belief, so this stands in until it has its own.
ANY_BELIEF = Belief.between(0, 0)


class ProblemFile(NamedTuple):
    problem: Problem
    constraints: dict[str, Rule]


@dataclass(frozen=True)
class Statement:
    """`values` are by their label in the columns `by`. A single curve has the label ''.

    shared: the constraints on all the products of a round together.
    job: the file's table [bid]. It is checked only when the file is run as a job.
    file: the problem file's name, for messages.
    files_read: the problem file, and the file of values that it names.
    """

    sign: int
    values: Mapping[str, Curve | Sheet]
    by: Sequence[str] = ()
    hours: str | None = None
    rules: Mapping[str, Any] = field(default_factory=dict)
    belief: beliefs.Settings = field(default_factory=dict)
    history_by: Sequence[str] = ()
    constraints: Mapping[str, Rule] = field(default_factory=dict)
    shared: Mapping[str, Rule] = field(default_factory=dict)
    venue: Venue | None = None
    job: Any = field(default_factory=dict)
    file: str = ""
    files_read: tuple[Path, ...] = ()

    @property
    def sources(self) -> list[Path]:
        """The files that no result may replace."""
        return [*self.files_read, *([self.belief["history"]] if "history" in self.belief else [])]

    @property
    def measure(self) -> str | None:
        """'price', 'yield' or 'rate', where the values' header or the venue says."""
        first = next(iter(self.values.values()))
        own = first.measure if isinstance(first, Sheet) else None
        return own if own in ("yield", "rate") or not self.venue else self.venue.measure or own

    def at_its_venue(self) -> "Statement":
        """With the venue's rules under those that are stated."""
        if self.venue is None:
            return self
        constraints = name_constraints([self.constraints, self.venue.constraints(self.sign)])
        return replace(self, rules=self.venue.rules(self.sign, self.rules), constraints=constraints)

    def problem(self, belief: Belief | None, label: str = "") -> ProblemFile:
        with naming(self.file):
            if "format" not in self.rules:
                raise InputError("The pricing rule is missing: give --format pab, lab or frb.")
            if isinstance(curve := self.values[label], Sheet):
                curve = curve_from(curve, Values) if self.sign > 0 else curve_from(curve, Costs)
            return ProblemFile(Problem(curve, **self.rules, belief=belief), dict(self.constraints))

    def check_rules(self, belief: Belief | None) -> None:
        """So that a mistake in them is reported once, and not for every label."""
        any_values = {"": (Values if self.sign > 0 else Costs)([1])}
        (replace(self, values=any_values) if self.by else self).problem(belief)

    def products_by_label(self, history: History) -> dict[str, list[Hashable]]:
        if not self.by:
            return {"": [*dict.fromkeys(history.products)]}
        return match_products(self.values, history, self.hours, " ".join(self.by))

    def is_idle(self, label: str) -> bool:
        sheet = self.values[label]
        return bool(self.by) and isinstance(sheet, Sheet) and is_idle(sheet)

    def own_belief(self) -> Belief | None:
        """The one belief that the settings state."""
        with naming(self.file):
            if "history" not in self.belief:
                return beliefs.belief_from(self.belief)
            history = self.history(**beliefs.history_options(self.belief))
            return beliefs.belief_from_history(history, self.belief)

    def history(self, **options: Any) -> History:
        """With the `options` of `read_history`, beside those of the belief and the venue."""
        if "history" not in self.belief:
            raise InputError("Past prices are needed: give --history FILE.")
        given = {name: self.belief[name] for name in beliefs.HISTORY_OPTIONS if name in self.belief}
        if self.venue:
            usual = {"timezone": self.venue.timezone, "usual_column": self.venue.price_column}
            given = usual | given
        path = self.belief["history"]
        history = read_history(path, by=self.history_by, measure=self.measure, **given | options)
        # Values that are named as yields have had their own warning.
        if history.measure != self.measure:
            warn_of_rates(str(path), history.measure, self.sign)
        return history


def sheets_by(sheet: Sheet, by: Sequence[str]) -> dict[str, Sheet]:
    if by and not sheet.rows:
        raise InputError("The file has no rows of numbers under its header: add some.")
    return sheet.groups(by_columns(sheet, by)) if by else {"": sheet}


def is_idle(sheet: Sheet) -> bool:
    """Whether all the sizes of a group are 0, as those of a solar farm are at night."""
    amounts = {*sheet.numeric_columns} - {sheet.value, *(price for price, _ in sheet.more_steps)}
    return bool(amounts) and not any(sheet.estimates(at).any() for at in amounts)
