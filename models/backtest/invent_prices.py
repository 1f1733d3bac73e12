"""Prints prices.csv: 180 invented daily cut-offs, with a drifting level, spikes and failures."""

import numpy as np

DAYS = 180
random = np.random.default_rng(0)

level = np.zeros(DAYS)
for day in range(1, DAYS):
    level[day] = 0.95 * level[day - 1] + random.normal(0, 0.05)
spikes = np.where(random.random(DAYS) < 0.03, random.uniform(2, 4, DAYS), 1)
prices = 60 * np.exp(level + random.normal(0, 0.12, DAYS)) * spikes
failed = random.random(DAYS) < 0.015

print("date,price")
for day in range(DAYS):
    print(
        np.datetime64("2025-01-01") + np.timedelta64(day, "D"),
        "n.a." if failed[day] else f"{prices[day]:.2f}",
        sep=",",
    )
