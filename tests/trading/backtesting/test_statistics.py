import math

import numpy as np
from scipy.signal import lfilter

from mml_opt.trading.backtesting.statistics import total_with_interval


def test_the_interval_covers_the_truth_under_serial_correlation():
    series = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(1000, 400)))
    intervals = [total_with_interval(row, np.arange(400)) for row in series]
    assert 0.92 < np.mean([each.low < 0 < each.high for each in intervals]) < 0.97
    as_if_independent = 1.96 * series.std(axis=1) * math.sqrt(400)
    assert np.mean(np.abs(series.sum(axis=1)) < as_if_independent) < 0.6


def test_auctions_held_together_count_as_one():
    days = np.random.default_rng(0).normal(size=8)
    together = total_with_interval(np.repeat(days, 4) / 4, np.repeat(np.arange(8), 4))
    assert np.allclose(together, total_with_interval(days, np.arange(8)))
    assert math.isnan(total_with_interval(days, np.zeros(8, int)).low)
