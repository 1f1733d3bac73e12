"""Results go to standard output and to files; complaints go to standard error."""

import sys
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from mml_opt.core.display import SHOWN_ROWS, Table, printable
from mml_opt.core.errors import InfeasibleError, InputError, MmlError
from mml_opt.files.saved import Columns, bid_record, save, to_json
from mml_opt.solving.solution import Solution


def report(
    options: Namespace,
    tables: list[Table],
    record: Mapping[str, Any],
    columns: Columns | None = None,
) -> None:
    """`columns` are saved to a table file; by default, those of the first table."""
    if options.output:
        save(options.output, tables[0].columns if columns is None else columns, record)
    if options.json:
        print(to_json(record))
    elif tables:
        print("\n\n".join(table.text(None if options.all_rows else SHOWN_ROWS) for table in tables))


def report_groups(
    options: Namespace,
    tables: Mapping[str, Table],
    record: Mapping[str, Any],
    columns: Mapping[str, Columns],
) -> None:
    """`report` for the groups of `--by`. If none is left there is no result."""
    titled = [
        replace(table, title=f"{options.by} {name}. {table.title}")
        for name, table in tables.items()
    ]
    if titled:
        report(options, titled, record, _stacked(columns))


def _stacked(parts: Mapping[str, Columns]) -> dict[str, list[Any]]:
    """The groups' columns one below the other, led by the group's name."""
    columns: dict[str, list[Any]] = {"group": []}
    for name, part in parts.items():
        for title, cells in part.items():
            columns.setdefault(title, []).extend(cells)
        columns["group"].extend([name] * len(next(iter(part.values()))))
    return columns


def solution_record(solution: Solution) -> dict[str, Any]:
    figures = "loss lower_bound status gap backend solver recursive_loss distance_from_recursion"
    return {
        **bid_record(solution.bid),
        **{
            name: getattr(solution, name) for name in [*figures.split(), "constraint_cost", "notes"]
        },
        "constraints": [asdict(constraint) for constraint in solution.constraints],
        "problem": solution.problem.describe(),
    }


def complain(message: str) -> None:
    print(f"mml-opt: error: {printable(message)}", file=sys.stderr)


def exit_status(error: MmlError) -> int:
    return 2 if isinstance(error, InputError | InfeasibleError) else 1
