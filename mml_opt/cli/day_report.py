"""A round's bids as one table, as the rows of a file, and as JSON."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from mml_opt.basics.display import Table, cell_text
from mml_opt.basics.errors import MmlError
from mml_opt.cli.records import NOTHING_TO_TRADE, fields_of, idle_record, solution_record
from mml_opt.core.bid import Bid
from mml_opt.files import saved
from mml_opt.files.statement import Statement
from mml_opt.history.periods import Period
from mml_opt.portfolios.result import PortfolioSolution
from mml_opt.regret.band_report import loss_outside
from mml_opt.route.solution import Solution
from mml_opt.tables.text import listed
from mml_opt.trading.backtesting.result import Percent
from mml_opt.trading.backtesting.run import rules_of
from mml_opt.trading.prediction.result import Prediction

_MOST_STEPS_SHOWN = 6
# The table has columns for what these notes say of each product.
_IN_COLUMNS = ("Assumed:", "At a price outside")


def auction_names(prediction: Prediction) -> dict[str, Period]:
    """A product's name, with a number when it comes again, as when the clocks go back."""
    names, counts = {}, Counter[str]()
    for period in prediction.periods:
        counts[name := str(period.product)] += 1
        names[name + f" ({counts[name]})" * (counts[name] > 1)] = period
    return names


@dataclass(frozen=True)
class Day:
    """`solutions` lacks the auctions with nothing to trade. Shared limits solve them `together`."""

    stated: Statement
    prediction: Prediction
    solutions: Mapping[str, Solution]
    errors: Mapping[str, MmlError]
    together: PortfolioSolution | None = None

    def bids_by_period(self) -> list[tuple[Period, Bid]]:
        return [(own, self._bid(name)) for name, own in auction_names(self.prediction).items()]

    def _bid(self, name: str) -> Bid:
        solution = self.solutions.get(name)
        return solution.bid.merged() if solution else Bid([], sell=self.stated.sign < 0)

    def table(self) -> Table:
        measure, rows = self.prediction.measure, []
        for name, period in auction_names(self.prediction).items():
            edges, own = self.prediction[period.product].edges, self.solutions.get(name)
            row = {"product": name, f"{measure} from": edges[0], "to": edges[-1]}
            row |= {"total": self._bid(name).total, "loss": own.loss if own else 0.0}
            if own and own.problem.reserve is not None:
                row["loss outside"] = loss_outside(own.problem, own.bid)
            rows.append(row | {f"steps: size @ {measure}": _steps(self._bid(name))})
        columns = {title: [row.get(title) for row in rows] for title in max(rows, key=len)}
        title = f"{'Bids' if self.stated.sign > 0 else 'Offers'} for "
        title += str(self.prediction.date or "the next round")
        if first := next(iter(self.solutions.values()), None):
            title += f": {rules_of([first.problem])}"
        return Table(title, columns, self._facts(), [*self._notes()])

    def _facts(self) -> dict[str, Any]:
        solutions = self.solutions.values()
        proved = sum(own.status == "optimal" for own in solutions)
        widest = max((own.gap for own in solutions), default=0)
        facts: dict[str, Any] = {
            "total loss": sum(own.loss for own in solutions),
            "lower bound": sum(own.lower_bound for own in solutions),
            "proved optimal": f"{proved} of {len(solutions)}, widest gap {widest:.2%}",
        }
        if together := self.together:
            del facts["proved optimal"]
            facts["lower bound"] = together.lower_bound
            facts["status"] = f"{together.status} (gap {together.gap:.2%})"
            facts["cost of the shared limits"] = together.constraint_cost
            facts |= {f"constraint {report.name}": report for report in together.constraints}
        if (outside := self.prediction.share_outside) is not None:
            facts[f"recent {self.prediction.measure}s outside their bands"] = Percent(outside)
        return facts

    def _notes(self) -> Iterator[str]:
        """Each note once, with its products unless it holds for all."""
        names: dict[str, list[str]] = {}
        for name in auction_names(self.prediction):
            own = self.solutions.get(name)
            binding = [f"The constraint {rule!r} binds." for rule in own.binding] if own else []
            for note in [*own.notes, *binding] if own else [NOTHING_TO_TRADE]:
                if not note.startswith(_IN_COLUMNS):
                    names.setdefault(note, []).append(name)
        yield from (*self.prediction.notes, *(self.together.notes if self.together else ()))
        yield "Each loss holds within its bands, for a bidder whose impact on the price is " + (
            f"{self.stated.belief.get('impact', 0):g}."
        )
        for note, own_names in names.items():
            is_common = len(own_names) == len(self.solutions) and note != NOTHING_TO_TRADE
            yield note if is_common else f"{listed(own_names, 8)}: {note}"

    def columns(self) -> dict[str, list[Any]]:
        """A row for each step."""
        titles = ["date", "product", "start", "end", self.prediction.measure, "size", "cumulative"]
        rows = [
            (_text(self.prediction.date), name, _text(period.start), _text(period.end), *step)
            for name, period in auction_names(self.prediction).items()
            for step in zip(*saved.bid_columns(self._bid(name)).values(), strict=False)
        ]
        return {title: [row[at] for row in rows] for at, title in enumerate(titles)}

    def record(self) -> dict[str, Any]:
        groups = {}
        for name, period in auction_names(self.prediction).items():
            own = self.solutions.get(name)
            record = solution_record(own) if own else idle_record(self.stated.sign < 0)
            groups[name] = record | {"start": _text(period.start), "end": _text(period.end)}
        portfolio = self.together and {
            **fields_of(self.together, "loss lower_bound status gap constraint_cost notes"),
            "constraints": [asdict(report) for report in self.together.constraints],
        }
        return {
            "format_version": saved.FORMAT_VERSION,
            "date": _text(self.prediction.date),
            "measure": self.prediction.measure,
            "share_outside": self.prediction.share_outside,
            "notes": self.prediction.notes,
            "portfolio": portfolio,
            "groups": {name: groups[name] for name in (self.solutions if self.errors else groups)},
            "errors": {name: str(error) for name, error in self.errors.items()},
        }


def _steps(bid: Bid) -> str:
    if not len(bid) or len(bid) > _MOST_STEPS_SHOWN:
        ends = [cell_text(price, 9) for price in (*bid.prices[:1], *bid.prices[-1:])]
        return "{} steps from {} to {}".format(len(bid), *ends) if ends else "none"
    steps = zip(bid.sizes, bid.prices, strict=True)
    return ", ".join(f"{cell_text(size, 9)} @ {cell_text(price, 9)}" for size, price in steps)


def _text(moment: Any) -> str | None:
    return moment and moment.isoformat()
