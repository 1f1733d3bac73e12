"""Writes the three invented histories of this folder, which end in June 2026."""

import datetime
from pathlib import Path

import numpy as np

random = np.random.default_rng(0)
DAYS = [datetime.date(2026, 6, 30) - datetime.timedelta(back) for back in range(55, -1, -1)]


def wandering(count, size):
    """Each figure keeps most of the one before."""
    figures = [0.0]
    while len(figures) < count:
        figures.append(0.85 * figures[-1] + random.normal(0, size))
    return figures


def write(name, header, rows):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    Path(__file__).with_name(name).write_text("\n".join(lines) + "\n")


reserve, day_ahead = [], []
for day, level in zip(DAYS, wandering(len(DAYS), 0.15), strict=True):
    level -= 0.3 * (day.weekday() > 4)
    for block in range(6):
        for side, usual in (("POS", 9 + 2 * block), ("NEG", 20 - 4 * abs(block - 3))):
            price = usual * np.exp(level + random.normal(0, 0.15))
            reserve.append((day, f"{side}_{4 * block:02}_{4 * block + 4:02}", f"{price:.2f}"))
    for hour in range(24):
        forecast = 70 + 40 * level - 25 * np.cos(np.pi * (hour - 2) / 6)
        price = forecast + random.normal(0, 6)
        day_ahead.append((f"{day} {hour:02}:00", f"{price:.2f}", f"{forecast:.2f}"))
# The last day has its forecasts, and no prices yet.
day_ahead[-24:] = [(time, "", forecast) for time, _, forecast in day_ahead[-24:]]

bills = [
    (
        DAYS[-2] - datetime.timedelta(weeks=39 - week),
        term,
        f"{round((rate + level) * 200) / 200:.3f}",
    )
    for week, level in enumerate(wandering(40, 0.02))
    for term, rate in (("13-week", 4.2 + random.normal(0, 0.006)), ("26-week", 4.05))
]

write("reserve.csv", "date,product,marginal price", reserve)
write("day_ahead.csv", "time,price,forecast", day_ahead)
write("bills.csv", "auction date,term,high yield", bills)
