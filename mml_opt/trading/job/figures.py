"""How the tables of a job show prices and money, and the sentence that gives their units."""

from collections.abc import Sequence
from decimal import Decimal

from mml_opt.basics.display import Fixed, decimals_for
from mml_opt.files.statement import Statement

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


def units_of(stated: Statement, measure: str, is_timed: bool) -> str:
    """No figure is multiplied by the length of a period, so one priced by the hour is per hour."""
    if (venue := stated.venue) and venue.profit_unit:
        units = {f"{measure}s": venue.price_unit, "sizes": venue.quantity_unit}
        units["profit and loss"] = venue.profit_unit
        return ", ".join(f"{what} in {unit}" for what, unit in units.items() if unit)
    return (
        f"profit and loss are {measure} times size" + f", so per hour if {measure}s are" * is_timed
    )
