"""The lemmas on maximal loss, against an oracle that plays the auction."""

from collections.abc import Iterator

import numpy as np

from mml_opt.analysis.clearing import clear
from mml_opt.analysis.oracle import payoffs
from mml_opt.analysis.paper import formulas
from mml_opt.analysis.paper.claim import Finding, Trials, claim, positive, vanish
from mml_opt.basics.arrays import Array
from mml_opt.core.bid import Bid
from mml_opt.core.problem import FORMATS, Format


def _bids_below_value(trials: Trials) -> Iterator[tuple[Array, Array]]:
    for values in trials.unit_values(most=3):
        yield values, np.minimum.accumulate(values * trials.random.random(len(values)))


@claim("Observation 1", "Only the rivals' aggregate demand matters")
def aggregate_demand(trials: Trials) -> Finding:
    errors = []
    for values, prices in _bids_below_value(trials):
        rivals = -np.sort(-trials.random.random(6))
        together = [Bid(prices), Bid(rivals)]
        apart = [Bid(prices), Bid(rivals[::2]), Bid(rivals[1::2])]
        for format in FORMATS:
            one, two = (clear(bids, len(values) + 1, format) for bids in (together, apart))
            errors.append([one.awards[0] - two.awards[0], one.payments[0] - two.payments[0]])
    return vanish(errors)


@claim("Lemma 1", "No distribution of rivals causes more loss than the greatest regret")
def loss_is_regret(trials: Trials) -> Finding:
    margins = []
    for values, prices in _bids_below_value(trials):
        for format in FORMATS:
            own, responses = payoffs(values, prices, format)
            beliefs = trials.random.dirichlet(np.full(len(own), 1 / len(own)), 20).T
            expected_loss = ((responses - own) @ beliefs).max(axis=0)
            margins.append(formulas.maximal_loss(format, values, prices) - expected_loss + 1e-8)
    return positive(margins, strictly=False)


def _add_lemma(format: Format, number: str, statement: str) -> None:
    @claim(number, statement)
    def against_oracle(trials: Trials) -> Finding:
        errors = []
        for values, prices in _bids_below_value(trials):
            own, responses = payoffs(values, prices, format)
            errors.append((responses - own).max() - formulas.maximal_loss(format, values, prices))
        return vanish(errors, 1e-8)


_add_lemma("pab", "Lemma 2, Corollary 1", "PAB maximal loss is the greatest underbidding regret")
_add_lemma("lab", "Lemma 3", "LAB maximal loss is the greatest conditional regret")
_add_lemma("frb", "Lemma 4", "FRB maximal loss of a bid below value")
