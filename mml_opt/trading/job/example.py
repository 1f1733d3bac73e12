"""A job to start from, with an invented history that ends today."""

import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.files.atomic import all_or_none, replacing

_DAYS = 42
_COSTS = "cost,MW\n4,20\n8,20\n14,10\n"
_JOB = """\
# A seller of German reserve capacity. All the figures are invented.
# Paths count from this file's folder, and flags override what it says.
version = 1
venue = "german-afrr"    # or else: format = "pab", lot = 1, tick = 0.01, each on a line
steps = 3                # the most steps in each product's offer

[costs]                  # [values] for a buyer
file = "costs.csv"

[belief]
history = "prices.csv"   # add each day's results to this file
by = "product"

# To limit the quantity of all the products together:
# [[shared]]
# kind = "max_total"
# quantity = 400

[bid]
output = "bids.csv"      # there may also be a report, a plot and an upload
strict = false           # true in a scheduled run, so that a warning stops it
"""


def write_example(folder: str | Path) -> Path:
    """Write a working job to start from: job.toml, costs.csv and six weeks of invented prices.

    The prices end today, so the job's next round is tomorrow's. No file is ever overwritten.

    Parameters
    ----------
    folder : str or Path
        Where to write the files. It is made if it does not exist.

    Returns
    -------
    Path
        The job file, for `read_job`.

    Raises
    ------
    InputError
        If the folder has a file of the example's already, or cannot be written to.

    Examples
    --------
    >>> import mml_opt as mml
    >>> mml.write_example("my-desk").name
    'job.toml'
    """
    folder = Path(folder)
    texts = {"job.toml": _JOB, "costs.csv": _COSTS, "prices.csv": _invented_prices()}
    # The job's first run would replace a bids.csv, so that counts too.
    for path in (folder / name for name in [*texts, "bids.csv"]):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} exists already, and is left as it is: name a new folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Name another folder.") from error
    with all_or_none():
        for name, text in texts.items():
            with replacing(folder / name) as scratch:
                scratch.write_text(text, encoding="utf-8")
    return folder / "job.toml"


def _invented_prices() -> str:
    """Each product varies around a level that wanders from day to day, and is low at weekends."""
    random, level, lines = np.random.default_rng(0), 0.0, ["date,product,marginal price"]
    today = datetime.datetime.now(ZoneInfo("Europe/Berlin")).date()
    for day in (today - datetime.timedelta(back) for back in reversed(range(_DAYS))):
        level = 0.85 * level + random.normal(0, 0.1)
        for block in range(6):
            for side, usual in (("POS", 14 + 2 * block), ("NEG", 24 - 4 * abs(block - 3))):
                price = usual * np.exp(level - 0.2 * (day.weekday() > 4) + random.normal(0, 0.12))
                lines.append(f"{day},{side}_{4 * block:02}_{4 * block + 4:02},{price:.2f}")
    return "\n".join(lines) + "\n"
