"""The `mml-opt` command. Exit status: 0 for success, 2 for bad input, 1 for anything else."""

import logging
import os
import sys
import threading
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from mml_opt.basics.display import printable
from mml_opt.basics.errors import MmlError
from mml_opt.basics.notes import Note, collecting, log
from mml_opt.cli.parser import make_parser
from mml_opt.cli.report import complain, exit_status, say
from mml_opt.files.atomic import PICTURE_SUFFIXES, WRITING, checked_output
from mml_opt.files.venues import upload
from mml_opt.tables.formats.source import about_to_write


class _Notes(logging.Handler):
    """Prints notes and warnings. The rest of the log is the stages of solves, for --verbose."""

    def __init__(self, verbose: bool) -> None:
        super().__init__()
        self._verbose = verbose

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(f"mml-opt: warning: {printable(record.getMessage())}", sys.stderr)
        elif any(isinstance(part, Note) for part in record.args or ()):
            say(printable(record.getMessage()), sys.stderr)
        elif self._verbose:
            say("\n".join(map(printable, record.getMessage().split("\n"))), sys.stderr)


def run(arguments: Sequence[str] | None = None, *, may_use_all_cores: bool = False) -> int:
    """Carry out one command, and return its exit status.

    A new process runs the main script again. So only `main` starts any without being asked to.
    """
    try:
        options = make_parser().parse_args(arguments)
        options.may_use_all_cores = may_use_all_cores
    except SystemExit as stop:
        return int(stop.code or 0)
    notes, level = _Notes(getattr(options, "verbose", False)), log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        with about_to_write(_outputs(options)), collecting() as options.heard:
            return int(options.command(options))
    except MmlError as error:
        complain(str(error))
        return exit_status(error)
    except MemoryError:
        complain("Out of memory: use a larger --lot, fewer --steps, or --backend recursive.")
        return 1
    finally:
        log.removeHandler(notes)
        log.setLevel(level)


def _outputs(options: Namespace) -> list[Path]:
    """The files that the command will write, checked before any work."""
    suffixes = {"output": getattr(options, "output_suffixes", ()), "plot": PICTURE_SUFFIXES}
    suffixes |= {"report": (".html",), "upload": upload.SUFFIXES}
    given = {name: getattr(options, name, None) for name in suffixes}
    return [
        checked_output(path, suffixes[name]) for name, path in given.items() if path is not None
    ]


def main() -> int:
    """`run` in a thread, so that Ctrl-C is heard even while a solver is in compiled code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    status = [1]

    def work() -> None:
        status[0] = run(may_use_all_cores=True)
        say("", sys.stdout, end="")  # Help text may still be in the buffer.

    worker = threading.Thread(target=work, daemon=True)
    try:
        worker.start()
        while worker.is_alive():
            worker.join(0.1)
    except KeyboardInterrupt:
        with WRITING:
            os.write(2, b"\nmml-opt: interrupted\n")
            os._exit(130)
    return status[0]
