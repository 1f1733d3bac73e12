"""Results go to standard output and to files; complaints go to standard error."""

import os
import sys
from argparse import Namespace
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, TextIO

from mml_opt.basics.display import SHOWN_ROWS, Table, printable
from mml_opt.basics.errors import InfeasibleError, InputError, MmlError
from mml_opt.basics.notes import note_record
from mml_opt.files.saved import Columns, save, to_json
from mml_opt.trading.job.day import require_no_warnings


class Outcome(NamedTuple):
    """What a command prints, what it gives as JSON, and what it saves to a table file."""

    table: Table
    record: Mapping[str, Any]
    columns: Columns
    status: int = 0


def report(
    options: Namespace,
    tables: list[Table],
    record: Mapping[str, Any],
    columns: Columns | None = None,
    dates: Collection[str] = (),
) -> None:
    """`columns` are saved to a table file; by default, those of the first table.

    With no table there is no result, and an older file is worth more than an empty one.
    """
    warnings = [note for note in options.heard if note.is_warning]
    record = {**record, "warnings": [*map(note_record, warnings)]}
    refused = warnings if getattr(options, "strict", False) else []
    if options.output and tables and not refused:
        save(options.output, tables[0].columns if columns is None else columns, record, dates)
    show(options, tables, record)
    require_no_warnings(refused)


def show(options: Namespace, tables: list[Table], record: Mapping[str, Any]) -> None:
    if options.json:
        say(to_json(record), sys.stdout)
    elif tables:
        most_rows = None if options.all_rows else SHOWN_ROWS
        say("\n\n".join(table.text(most_rows) for table in tables), sys.stdout)


def report_one(options: Namespace, outcome: Outcome) -> int:
    report(options, [outcome.table], outcome.record, outcome.columns)
    return outcome.status


def say(text: str, stream: TextIO, end: str = "\n") -> None:
    """If the reader of a pipe, such as head, has seen enough, the work goes on without it."""
    try:
        print(text, file=stream, end=end, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def workers_of(options: Namespace) -> int | None:
    """Other processes have no log, so by default --verbose keeps the work in this one."""
    default = None if options.may_use_all_cores and not options.verbose else 1
    return default if options.workers is None else options.workers


def shows_progress() -> bool:
    """A progress bar would litter a log file."""
    return sys.stderr.isatty()


def complain(message: str) -> None:
    say(f"mml-opt: error: {printable(message)}", sys.stderr)


def exit_status(error: MmlError) -> int:
    return 2 if isinstance(error, InputError | InfeasibleError) else 1
