"""Signs that a table means something else than it is taken to mean."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from mml_opt.basics.notes import warn
from mml_opt.tables import names, vocabulary
from mml_opt.tables.numbers import as_text
from mml_opt.tables.options import Purpose
from mml_opt.tables.sheet import Sheet
from mml_opt.tables.text import listed, plain, words


def require_one_side(
    sheet: Sheet, purpose: Purpose, bidders: Sequence[int], by: Sequence[int]
) -> None:
    """Refuse bids to buy among offers to sell, and warn of a table that is for the other side."""
    selling = names.says_cost(sheet.titles[sheet.value]) and sheet.label(sheet.value)
    buying: str | bool = False
    example = sheet.example_filter
    for column in sheet.other_columns:
        cells = set(sheet.cells(column)) - {""}
        if column in bidders or len(cells) > 10:
            continue
        labels = {plain(as_text(cell)) for cell in cells}
        buys, sells = _saying(vocabulary.BUYING, labels), _saying(vocabulary.SELLING, labels)
        named = set(words(sheet.titles[column]))
        if (buys and sells) or (column not in by and _abbreviates_sides(named, labels)):
            first = plain(as_text(sheet.rows[0].at(column)))
            row = next(r for r in sheet.rows if plain(as_text(r.at(column))) != first)
            problem = f"the table holds both sides of the market ({listed(sorted(labels))})."
            raise sheet.fault(row, column, f"{problem} Choose one, as in {example(column)}.")
        if len(labels) == 2 and named and named <= vocabulary.SIDES and column not in by:
            sheet.warn(
                f"column {sheet.label(column)} has two labels ({listed(sorted(labels))}), and the "
                "rows of both are used together. If they are two sides or products, choose one, "
                f"as in {example(column)}."
            )
        # 'Bid' and 'offer' are said of either side.
        selling = selling or (bool(sells - {"offer"}) and sells == labels and sheet.label(column))
        buying = buying or (bool(buys - {"bid"}) and buys == labels and sheet.label(column))
    if purpose.sign == 1 and selling:
        sheet.warn(
            f"column {selling} suggests a seller, but the table is read as a buyer's, for whom "
            "the highest price comes first. For a seller, give --sell (in Python, use Costs).",
            "side",
        )
    if purpose.sign == -1 and buying:
        problem = f"column {buying} suggests a buyer, but the table is read as a seller's."
        sheet.warn(problem, "side")


def _saying(side: frozenset[str], labels: set[str]) -> set[str]:
    """Such as 'Sell' and 'Sell order', but not 'Supply chain'."""
    fillers = {"order", "side", "curve", "bid", "offer"}
    return {text for text in labels if side & {*words(text)[:1]} and fillers >= {*words(text)[1:]}}


def _abbreviates_sides(header: set[str], labels: set[str]) -> bool:
    """True of B and S, and of any two labels under a header such as Buy/Sell."""
    buying, selling = header & vocabulary.BUYING, header & vocabulary.SELLING
    if buying and selling and header.isdisjoint(vocabulary.MORE_VALUES | vocabulary.MORE_SIZES):
        return len(labels) == 2
    return labels in vocabulary.SIDE_INITIALS and header.isdisjoint(vocabulary.OWNERS)


def warn_of_further_steps(sheet: Sheet, unused: Sequence[int]) -> None:
    """A second price and a second size that are not read may be steps under other names."""
    if None not in (sheet.options.value_column, sheet.options.quantity_column):
        return
    titles = [re.sub(r"\d", " ", sheet.titles[at]) for at in unused]
    meanings = zip(unused, map(names.meaning, titles), strict=True)
    found = {named.role: at for at, named in meanings if named}
    if {"value", "size"} <= found.keys():
        sheet.warn(
            f"the columns {sheet.label(found['value'])} and {sheet.label(found['size'])} are not "
            "read. If they are further steps, call the pairs Price1, Qty1, Price2, Qty2 and "
            "choose no column."
        )


def warn_of_running_totals(sheet: Sheet, curves: Sequence[Sheet]) -> None:
    """Sizes that only rise, under unknown words or a title that says so, may be cumulative."""
    if sheet.size is None or sheet.cumulative is not None:
        return
    if names.is_understood(sheet.titles[sheet.size]) and not names.says_cumulative(sheet.caption):
        return
    rises = False
    for curve in curves:
        sizes = curve.estimates(sheet.size)
        changes = [np.diff(sizes)]
        if sheet.options.sort:
            prices = curve.estimates(sheet.value)
            changes = [np.diff(sizes[np.lexsort((sizes, sign * prices))]) for sign in (1, -1)]
        if not any((change >= 0).all() for change in changes):
            return
        rises |= bool(changes[0].any())
    if rises:
        sheet.warn(
            f"the sizes in column {sheet.label(sheet.size)} only ever rise. If they are running "
            f"totals, give {sheet.options.flag('cumulative')}."
        )


def warn_of_shared_labels(sheet: Sheet, groups: Mapping[str, Sheet], purpose: Purpose) -> None:
    """Sorting would merge two curves under one label, as on the day when the clocks go back."""
    if not (sheet.options.sort or purpose.book):
        return
    lengths = Counter(len(group.rows) for group in groups.values())
    usual, frequency = lengths.most_common(1)[0] if lengths else (0, 0)
    is_regular = frequency > 1 and frequency + 1 == len(groups)
    doubled = [
        repr(name)
        for name, group in groups.items()
        if (is_regular and len(group.rows) == 2 * usual) or (not purpose.book and _restarts(group))
    ]
    if doubled:
        sheet.warn(
            f"the label {listed(doubled)} seems to hold two curves, which are merged. If the "
            "clocks changed, or there are several days, add a column that tells them apart."
        )


def _restarts(group: Sheet) -> bool:
    """Whether the prices run one way, jump back, and run that way again."""
    changes = np.diff(group.estimates(group.value))
    for sign in (1, -1):
        jumps = np.flatnonzero(sign * changes < 0)
        runs = np.diff([-1, *jumps, len(changes)])
        if len(jumps) and runs.min() > 1 and (len(jumps) == 1 or runs.min() == runs.max()):
            return True
    return False


def warn_of_rates(source: str, measure: str | None, sign: int | None) -> None:
    """Whoever lends, as to a treasury, wins with a low yield, and so bids as a seller does."""
    if sign == 1 and measure in ("yield", "rate"):
        remedy = "If the lowest wins, as at a treasury's auction, give --sell (in Python, Costs)."
        problem = f"the {measure}s are read as a buyer's, so the highest wins."
        warn("side", f"{source}: {problem} {remedy}")
