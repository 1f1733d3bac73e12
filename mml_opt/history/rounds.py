"""On which days the coming rounds fall, judged by the past ones. Days count from 1970."""

import numpy as np

from mml_opt.basics.arrays import Indices
from mml_opt.history.auctions import History
from mml_opt.history.timeline import ends_in_strays

# The calendar is learned from this many of the newest rounds.
RECENT_ROUNDS = 28
# Further ahead than this many rounds, the last prices hardly matter any more.
MOST_AHEAD = 7
_SHORTEST_MONTH = 28


def next_day(history: History) -> int:
    """The day of the first round whose prices a dated history does not have."""
    assert history.days is not None
    days = history.days.astype(int)
    if history.clocks is not None and ends_in_strays(history.rounds, history.clocks):
        return int(days[-1])
    if history.coming and history.coming.days is not None:
        return int(history.coming.days[0].astype(int))
    return days_after(np.unique(days))[0]


def days_after(past_days: Indices, until: int | None = None) -> list[int]:
    """The likely day of the next round, or the days of all the rounds up to `until`.

    The list ends with `until` itself, and has at most `MOST_AHEAD` days.
    """
    past, ahead = past_days[-RECENT_ROUNDS:], np.arange(1, 7 * MOST_AHEAD + 1)
    gap = int(np.median(np.diff(past))) if len(past) > 1 else 1
    later = past[-1] + ahead * gap
    if gap <= 7 and past[-1] - past[0] >= 14:
        # Business days and weekly auctions keep to their weekdays, even after a holiday.
        counts, later = np.bincount(past % 7, minlength=7), past[-1] + ahead
        later = later[2 * counts[later % 7] >= counts.max()]
    elif gap >= _SHORTEST_MONTH:
        hits, by_month = _by_month(past, ahead)
        later = by_month if hits > np.count_nonzero(np.diff(past) == gap) else later
    if until is None:
        return [int(later[0])]
    return [*later[later < until][: MOST_AHEAD - 1].tolist(), until]


def _by_month(past: Indices, ahead: Indices) -> tuple[int, Indices]:
    """How many past rounds the best monthly or quarterly rule explains, and its days ahead.

    A rule counts days, business days or one weekday, from the start or from the end of the month.
    So it may be the 15th, the last business day or the second Tuesday.
    """
    days = past.astype("M8[D]")
    months = days.astype("M8[M]")
    step = max(int(np.median(np.diff(months).astype(int))), 1)
    starts, ends = (
        (np.append(months, months[-1] + step * ahead) + shift).astype("M8[D]") for shift in (0, 1)
    )
    rules = []
    for mask in ("1111111", "1111100", np.eye(7, dtype=int)[(past[-1] + 3) % 7].tolist()):
        for anchors in (starts, ends):
            counts = np.busday_count(starts[: len(past)], days, mask)
            counts -= np.busday_count(starts[: len(past)], anchors[: len(past)], mask)
            usual = np.sort(counts)[len(counts) // 2]
            found = np.busday_offset(anchors, usual, "forward", mask).clip(starts, ends - 1)
            rules.append((int(np.sum(found[: len(past)] == days)), found[len(past) :].astype(int)))
    return max(rules, key=lambda rule: rule[0])
