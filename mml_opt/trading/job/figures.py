"""How the tables of a job show prices and money."""

from collections.abc import Sequence
from decimal import Decimal

from mml_opt.basics.display import Fixed, decimals_for

TABLE_WIDTH = 100


def to_the_tick(prices: Sequence[float | None], tick: float | None) -> list[Fixed | None]:
    """Without a tick, prices get the decimals that give the largest five digits."""
    if not tick:
        return rounded(prices, 5)
    decimals = max(-int(Decimal(repr(float(tick))).normalize().as_tuple().exponent), 0)
    return [None if own is None else Fixed(round(own / tick) * tick, decimals) for own in prices]


def rounded(amounts: Sequence[float | None], digits: int = 4) -> list[Fixed | None]:
    decimals = decimals_for([own for own in amounts if own is not None], digits)
    return [None if own is None else Fixed(own, decimals) for own in amounts]
