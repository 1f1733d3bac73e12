"""Run a command for each group of --by or --history-by. A bad group stops no other."""

from argparse import Namespace
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from mml_opt.basics.display import Table, with_progress
from mml_opt.basics.errors import InputError, MmlError
from mml_opt.cli import inputs
from mml_opt.cli.report import Outcome, complain, exit_status, report, report_one
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.core.curves import Costs, Values
from mml_opt.files import beliefs, saved
from mml_opt.files.curves import bid_from
from mml_opt.files.problems import ProblemFile
from mml_opt.history.auctions import History
from mml_opt.history.matching import match_products
from mml_opt.tables import names
from mml_opt.tables.formats.source import load
from mml_opt.tables.interpret import by_columns, interpret
from mml_opt.tables.options import Purpose, reading
from mml_opt.tables.reader import open_sheet
from mml_opt.tables.sheet import GROUP_SEPARATOR, Sheet, group_key

Item = TypeVar("Item")

# A seller's problem needs a reserve or a belief, so this stands in until a group has its own.
_ANY_BELIEF = Belief.between(0, 1)


def for_each_problem(options: Namespace, work: Callable[[ProblemFile, str], Outcome]) -> int:
    """`work` gets a problem and the name of its group, which is empty if there are no groups."""
    if not (options.by or options.history_by):
        return report_one(options, work(inputs.problem_from(options), ""))
    if getattr(options, "plot", None):
        raise InputError("Groups draw no plot: pick one with --where or --history-where.")

    def run(problem: Callable[[], ProblemFile | None], name: str) -> Outcome:
        if (given := problem()) is None:
            return _nothing_to_trade(options.sell)
        beliefs.warn_of_distant_bands(given.problem, name)
        return work(given, name)

    return for_each_group(options, _problems(options), run)


def _nothing_to_trade(sell: bool) -> Outcome:
    bid, notes = Bid([], sell=sell), ("All sizes are 0, so there is nothing to trade.",)
    record = {**saved.bid_record(bid), "loss": 0.0, "notes": notes}
    return Outcome(Table("An empty bid", {}, notes=notes), record, {})


def is_idle(sheet: Sheet) -> bool:
    """Whether all the sizes of a group are 0, as those of a solar farm are at night."""
    amounts = {*sheet.numeric_columns} - {sheet.value, *(price for price, _ in sheet.more_steps)}
    return bool(amounts) and not any(sheet.estimates(at).any() for at in amounts)


def _problems(options: Namespace) -> dict[str, Callable[[], ProblemFile | None]]:
    """Each problem is made only when it is called for, so that its faults stay with its group."""
    settings = inputs.belief_settings(options)
    if not options.by:
        bidder = inputs.bidder_from(options)
        settings = beliefs.overridden(bidder.belief, settings)
        history, with_belief = _beliefs(options, settings, bidder.sign, bidder.measure)
        given = bidder.problem(_ANY_BELIEF)
        return {str(own): partial(with_belief, given, own) for own in history.positions_by_group()}

    tables = sheets(options)
    sign, measure = -1 if options.sell else 1, next(iter(tables.values())).measure
    shared = _ANY_BELIEF if options.history_by else beliefs.belief_from(settings, sign, measure)
    # A mistake in the flags is reported once, not for every group.
    inputs.problem_for((Costs if options.sell else Values)([1]), options, shared)

    def in_sheet(sheet: Sheet, product: Hashable = None) -> ProblemFile | None:
        if is_idle(sheet):
            return None
        given = inputs.problem_for(inputs.curve_in(sheet, options), options, shared)
        return with_belief(given, product) if options.history_by else given

    if not options.history_by:
        return {name: partial(in_sheet, sheet) for name, sheet in tables.items()}
    history, with_belief = _beliefs(options, settings, sign, measure)
    matched = match_products(tables, history, options.hours, " ".join(options.by))
    # The values of an hour serve each of its quarters.
    return {
        str(product) if products[1:] else name: partial(in_sheet, tables[name], product)
        for name, products in matched.items()
        for product in products or [None]
    }


def _beliefs(
    options: Namespace, settings: beliefs.Settings, sign: int, measure: str | None
) -> tuple[History, Callable[[ProblemFile, Hashable], ProblemFile]]:
    """The history, and a function that gives a problem the belief of a product."""
    if "history" not in settings:
        raise InputError("--history-by goes with --history: add that, or leave it out.")
    history = beliefs.history_from(settings, options.history_by, sign, measure)
    positions, forecasts = history.positions_by_group(), {}
    if "forecast" in settings:
        forecasts = beliefs.forecasts_by_product(settings["forecast"], history, options.hours)

    def with_belief(given: ProblemFile, product: Hashable) -> ProblemFile:
        if product not in positions:
            raise InputError("The history has no such group: give both files the same labels.")
        if forecasts and product not in forecasts:
            raise InputError(f"It has no forecast: add --forecast '{product}=PRICE'.")
        own = {**settings, "forecast": forecasts[product]} if forecasts else settings
        belief = beliefs.belief_from_history(history.take(positions[product]), own)
        return ProblemFile(replace(given.problem, belief=belief), given.constraints)

    return history, with_belief


def _finder(groups: Mapping[str, Item], owner: str) -> Callable[[str], Item]:
    """Looks up a group however its name is spelt."""
    keyed = {group_key(name): item for name, item in groups.items()}

    def find(name: str) -> Item:
        if group_key(name) not in keyed:
            raise InputError(f"{owner} has no such group: give both files the same labels.")
        return keyed[group_key(name)]

    return find


def sheets(options: Namespace) -> dict[str, Sheet]:
    """The rows of each group of --by."""
    words = options.source
    is_table = len(words) == 1 and inputs.typed_numbers(words, "values") is None
    typed = [getattr(options, name, None) for name in ("values", "sizes")]
    if not is_table or words[0].lower().endswith(".toml") or any(typed):
        raise InputError("--by names columns of a table: give one, and no typed values.")
    sheet = inputs.sheet_from(words[0], options)
    if not sheet.rows:
        raise InputError("The file has no rows of numbers under its header: add some.")
    return sheet.groups(by_columns(sheet, options.by))


def bid_reader(options: Namespace) -> Callable[[str, bool], Bid]:
    """The bid after --bid, by group and side. A file without groups has one bid for all."""
    by = options.by or options.history_by
    if not by or options.quantities or inputs.typed_numbers(options.bid, "bid") is not None:
        return lambda _, sell: inputs.bid_from_arguments(options.bid, options, sell, "bid_")
    source, chosen = load(options.bid[0]), reading(inputs.reading_options(options, "bid_"))
    if saved.is_json(source):
        return lambda name, sell: saved.bid_from_json(
            source, replace(chosen, where=chosen.where or {"group": name}), sell
        )
    table = open_sheet(source, chosen)
    choices = [
        keys for keys in (by, ["group"]) if all(names.matching(table.titles, k) for k in keys)
    ]
    keys = choices[0] if choices else []
    sheet = interpret(table, Purpose(by=keys))
    find = _finder(sheet.groups(by_columns(sheet, keys)), source.name)
    return lambda name, sell: bid_from(find(name) if keys else sheet, sell)


def for_each_group(
    options: Namespace, groups: Mapping[str, Item], work: Callable[[Item, str], Outcome]
) -> int:
    """Report the outcomes together, and give the exit status."""
    outcomes, errors = {}, {}
    if not groups:
        raise InputError("The file has no rows of numbers under its header: add some.")
    for name in with_progress(list(groups), True, "group"):
        try:
            outcomes[name] = work(groups[name], name)
        except MmlError as error:
            errors[name] = error
    for name, failure in errors.items():
        complain(f"group {name!r}: {failure}")
    by = options.by or options.history_by
    tables = [
        replace(each.table, title=f"{GROUP_SEPARATOR.join(by)} {name}. {each.table.title}")
        for name, each in outcomes.items()
    ]
    record = {
        "format_version": saved.FORMAT_VERSION,
        "groups": {name: outcome.record for name, outcome in outcomes.items()},
        "errors": {name: str(failure) for name, failure in errors.items()},
    }
    report(options, tables, record, _stacked(outcomes, by))
    statuses = [*map(exit_status, errors.values()), *(each.status for each in outcomes.values())]
    return min(filter(None, statuses), default=0)


def _stacked(outcomes: Mapping[str, Outcome], by: list[str]) -> dict[str, list[Any]]:
    """The groups' columns one below the other, led by the group's name and by each of its parts."""
    titles = dict.fromkeys(title for each in outcomes.values() for title in each.columns)
    labels = {name: name.split(GROUP_SEPARATOR) for name in outcomes}
    can_part = len(by) > 1 and all(len(parts) == len(by) for parts in labels.values())
    leading = by if can_part and not {"group", *titles} & {title.lower() for title in by} else []
    columns: dict[str, list[Any]] = {title: [] for title in ["group", *leading, *titles]}
    for name, outcome in outcomes.items():
        count = len(next(iter(outcome.columns.values()), ()))
        for title, label in zip(["group", *leading], [name, *labels[name]], strict=False):
            columns[title].extend([label] * count)
        for title in titles:
            columns[title].extend(outcome.columns.get(title, [None] * count))
    return columns
