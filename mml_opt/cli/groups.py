"""Run a command for each group of --by or --history-by. A bad group stops no other."""

from argparse import Namespace
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from mml_opt.basics.display import Table, with_progress
from mml_opt.basics.errors import InputError, MmlError
from mml_opt.basics.notes import inform, log
from mml_opt.cli import inputs
from mml_opt.cli.report import Outcome, complain, exit_status, report, report_one, shows_progress
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.files import beliefs, saved
from mml_opt.files.curves import bid_from
from mml_opt.files.records import NOTHING_TO_TRADE, idle_record
from mml_opt.files.statement import ANY_BELIEF, ProblemFile, Statement
from mml_opt.tables import names
from mml_opt.tables.formats.source import load
from mml_opt.tables.interpret import by_columns, interpret
from mml_opt.tables.options import Purpose, reading
from mml_opt.tables.reader import open_sheet
from mml_opt.tables.sheet import GROUP_SEPARATOR, group_key
from mml_opt.trading.job.inputs import JobInputs, auction_names
from mml_opt.trading.prediction.run import ONLY_PRODUCT

Item = TypeVar("Item")


def for_each_problem(
    options: Namespace, stated: Statement, work: Callable[[ProblemFile, str], Outcome]
) -> int:
    """`work` gets a problem and the name of its group, which is empty if there are no groups."""
    if getattr(options, "predict", False):
        return _for_each_predicted(options, stated, work)
    if getattr(options, "date", None):
        raise InputError("--date goes with --predict: add that, or leave it out.")
    if "predict" in options and stated.file and "history" in stated.belief:
        inform(
            "not_predicted",
            "This command does not predict: its bands are those of the past prices themselves. "
            "For the predicted bands that mml-opt bid uses, add --predict.",
        )
    if stated.hours and not stated.history_by:
        raise InputError("--hours goes with --history-by: add that, or leave it out.")
    if not (stated.by or stated.history_by):
        return report_one(options, work(one_problem(stated), ""))
    belief_of, members = _beliefs(stated)

    def run(member: tuple[str, Hashable], name: str) -> Outcome:
        label, product = member
        if stated.is_idle(label):
            return _idle(stated)
        given = stated.problem(belief_of(product), label)
        beliefs.warn_of_distant_bands(given.problem, name)
        return work(given, name)

    return for_each_group(options, stated.by or stated.history_by, members, run)


def _idle(stated: Statement) -> Outcome:
    table = Table("An empty bid", notes=(NOTHING_TO_TRADE,))
    return Outcome(table, idle_record(stated.sign < 0), {})


def _for_each_predicted(
    options: Namespace, stated: Statement, work: Callable[[ProblemFile, str], Outcome]
) -> int:
    """The groups are the auctions that `mml-opt bid` would bid in."""
    job = JobInputs(stated)
    prediction = job.coming(options.date)
    problems, errors = job.problems(prediction)
    inform("predicted", f"The bands are predicted for {prediction.date or 'the next round'}.")

    def run(_: object, name: str) -> Outcome:
        if name in errors:
            raise errors[name]
        given = problems.get(name)
        return work(ProblemFile(given, dict(stated.constraints)), name) if given else _idle(stated)

    if [*(members := {**auction_names(prediction), **errors})] == [ONLY_PRODUCT]:
        return report_one(options, run(None, ONLY_PRODUCT))
    return for_each_group(options, ["product"], members, run)


def one_problem(stated: Statement) -> ProblemFile:
    given = stated.problem(stated.own_belief())
    beliefs.warn_of_distant_bands(given.problem)
    return given


def _beliefs(
    stated: Statement,
) -> tuple[Callable[[Hashable], Belief | None], dict[str, tuple[str, Hashable]]]:
    """The belief of a product, and for each group the label of its values and its product."""
    if not stated.history_by:
        stated.check_rules(belief := stated.own_belief())
        return lambda _: belief, {label: (label, None) for label in stated.values}
    if "history" not in (settings := stated.belief):
        raise InputError("--history-by goes with --history: add that, or leave it out.")
    stated.check_rules(ANY_BELIEF)
    history = stated.history(**beliefs.history_options(settings))
    positions, forecasts = history.positions_by_group(), {}
    if "forecast" in settings:
        forecasts = beliefs.forecasts_by_product(settings["forecast"], history, stated.hours)

    def belief_of(product: Hashable) -> Belief:
        if product not in positions:
            raise InputError("The history has no such group: give both files the same labels.")
        if forecasts and product not in forecasts:
            raise InputError(f"It has no forecast: add --forecast '{product}=PRICE'.")
        own = {**settings, "forecast": forecasts[product]} if forecasts else settings
        return beliefs.belief_from_history(history.take(positions[product]), own)

    # The values of an hour serve each of its quarters.
    return belief_of, {
        str(product) if products[1:] or not label else label: (label, product)
        for label, products in stated.products_by_label(history).items()
        for product in products or [None]
    }


def _finder(groups: Mapping[str, Item], owner: str) -> Callable[[str], Item]:
    """Looks up a group however its name is spelt."""
    keyed = {group_key(name): item for name, item in groups.items()}

    def find(name: str) -> Item:
        if group_key(name) not in keyed:
            raise InputError(f"{owner} has no such group: give both files the same labels.")
        return keyed[group_key(name)]

    return find


def bid_reader(options: Namespace, stated: Statement) -> Callable[[str, bool], Bid]:
    """The bid after --bid, by group and side. A file without groups has one bid for all."""
    by = ["product"] if getattr(options, "predict", False) else stated.by or stated.history_by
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
    options: Namespace,
    by: Sequence[str],
    groups: Mapping[str, Item],
    work: Callable[[Item, str], Outcome],
) -> int:
    """Report the outcomes together, and give the exit status."""
    outcomes, errors = {}, {}
    if getattr(options, "plot", None):
        raise InputError("Groups draw no plot: pick one with --where or --history-where.")
    if not groups:
        raise InputError("The file has no rows of numbers under its header: add some.")
    for name in with_progress(list(groups), shows_progress(), "group"):
        log.info("Group %r", name)
        try:
            outcomes[name] = work(groups[name], name)
        except MmlError as error:
            errors[name] = error
    for name, failure in errors.items():
        complain(f"group {name!r}: {failure}")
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


def _stacked(outcomes: Mapping[str, Outcome], by: Sequence[str]) -> dict[str, list[Any]]:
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
