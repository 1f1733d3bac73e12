"""What a job has read, and the problem that it makes for each auction of a round."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from mml_opt.basics.errors import InputError, MmlError
from mml_opt.core.belief import Belief
from mml_opt.core.problem import Problem
from mml_opt.files import beliefs
from mml_opt.files.statement import ANY_BELIEF, Statement
from mml_opt.history.periods import Period
from mml_opt.trading.prediction.result import Prediction
from mml_opt.trading.prediction.rounds import Rounds
from mml_opt.trading.prediction.run import Predictor, name_of

SHAPE = ("bands", "coverage", "impact")


class JobInputs:
    """A statement with its history. Bidding, settling and the backtest all start from this."""

    def __init__(self, stated: Statement) -> None:
        _require_a_job(stated)
        history = stated.history(need_forecasts=False)
        if stated.measure in ("yield", "rate"):
            history = replace(history, measure=stated.measure)
        self.stated, self.history, self.rounds = stated, history, Rounds(history)
        shape = {name: stated.belief[name] for name in SHAPE if name in stated.belief}
        self.predictor = Predictor(self.rounds, shape)
        self._labels: dict[Hashable, list[str]] = {}
        self.unknown_labels = []
        for label, products in stated.products_by_label(history).items():
            self.unknown_labels += [label] * bool(label and not products)
            for product in products:
                self._labels.setdefault(name_of(product), []).append(label)

    @property
    def units(self) -> str:
        """Nothing is multiplied by a period's length, so hourly prices give hourly profits."""
        measure, venue = self.history.measure, self.stated.venue
        if venue and venue.profit_unit:
            units = {f"{measure}s": venue.price_unit, "sizes": venue.quantity_unit}
            units["profit and loss"] = venue.profit_unit
            return ", ".join(f"{what} in {unit}" for what, unit in units.items() if unit)
        is_timed = any(length > 0 for _, _, length in self.history.slots())
        hourly = f", so they are per hour if the {measure}s are" if is_timed else ""
        return f"profit and loss are {measure} times size{hourly}"

    def coming(self, date: Any = None, forecasts: Any = None) -> Prediction:
        """The prediction to bid on. The date and the forecasts are the job's own by default."""
        stated = self.stated
        if (
            forecasts := stated.belief.get("forecast") if forecasts is None else forecasts
        ) is not None:
            if hasattr(forecasts, "items"):
                forecasts = {str(label): price for label, price in forecasts.items()}
            given = beliefs.forecasts_by_product(forecasts, self.history, stated.hours)
            forecasts = {name_of(product): price for product, price in given.items()}
        date = stated.job.get("date") if date is None else date
        return self.predictor.coming(date, forecasts, stated.belief.get("day_first"), is_live=True)

    def problem(self, product: Hashable, belief: Belief) -> Problem | None:
        """None if the product's sizes are all 0, so that there is nothing to trade."""
        labels = self._labels.get(product, []) if self.stated.by else [""]
        if len(labels) != 1:
            raise InputError(
                f"It has {len(labels) or 'no'} curves of values: give it one, with sizes of 0 to "
                "stay out."
            )
        if self.stated.is_idle(labels[0]):
            return None
        return self.stated.problem(belief, labels[0]).problem

    def problems(self, prediction: Prediction) -> tuple[dict[str, Problem], dict[str, MmlError]]:
        """By the name of the auction. One with nothing to trade has no problem and no error."""
        problems: dict[str, Problem] = {}
        unknown = InputError("The history has no such product: check the labels.")
        errors: dict[str, MmlError] = dict.fromkeys(self.unknown_labels, unknown)
        for name, period in auction_names(prediction).items():
            try:
                if problem := self.problem(period.product, prediction[period.product]):
                    problems[name] = problem
            except MmlError as error:
                errors[name] = error
        return problems, errors

    def results(
        self, prediction: Prediction, positions: Iterable[int]
    ) -> Iterator[tuple[int, str]]:
        """Each of these positions in the history that an auction was for, and that auction's name.

        A product with several periods in the day, as when the clocks go back, is matched by time.
        """
        history, starts = self.history, dict[Hashable, dict[float | None, str]]()
        for name, (product, start, _) in auction_names(prediction).items():
            starts.setdefault(product, {})[start.timestamp() if start else None] = name
        for position in positions:
            if names := starts.get(name_of(history.products[position])):
                moment = history.times[position].timestamp() if history.times else None
                yield position, names.get(moment, next(iter(names.values())))


def auction_names(prediction: Prediction) -> dict[str, Period]:
    """A product's name, with a number when it comes again, as when the clocks go back."""
    return dict(
        zip(
            numbered(str(own.product) for own in prediction.periods),
            prediction.periods,
            strict=True,
        )
    )


def numbered(names: Iterable[str]) -> Iterator[str]:
    counts = Counter[str]()
    for name in names:
        counts[name] += 1
        yield name + f" ({counts[name]})" * (counts[name] > 1)


def _require_a_job(stated: Statement) -> None:
    known = {"history", "forecast", *SHAPE, *beliefs.HISTORY_OPTIONS}
    if unused := [name for name in stated.belief if name not in known]:
        raise InputError(f"A job predicts the bands from a history: leave out {unused[0]}.")
    if stated.hours and not (stated.by or "forecast" in stated.belief):
        raise InputError("--hours goes with --by or --forecast: add one, or leave it out.")
    stated.check_rules(ANY_BELIEF)
