"""The `mml-opt` command. Exit status: 0 for success, 2 for bad input, 1 for anything else."""

import logging
import os
import sys
import threading
from collections.abc import Sequence

from mml_opt.cli.inputs import check_destination
from mml_opt.cli.parser import make_parser
from mml_opt.cli.report import complain, exit_status
from mml_opt.core.display import printable
from mml_opt.core.errors import MmlError
from mml_opt.files.atomic import WRITING


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(printable(record.getMessage()), file=sys.stderr)


def run(arguments: Sequence[str] | None = None) -> int:
    """Carry out one command, and return its exit status."""
    try:
        options = make_parser().parse_args(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    log, notes = logging.getLogger("mml_opt"), _Notes()
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        if getattr(options, "output", None):
            check_destination(options, options.output, options.output_suffixes)
        return int(options.command(options))
    except MmlError as error:
        complain(str(error))
        return exit_status(error)
    except MemoryError:
        complain("Out of memory: use a larger --lot, fewer --steps, or --backend recursive.")
        return 1
    finally:
        log.removeHandler(notes)


def main() -> int:
    """`run` in a thread, so that Ctrl-C is heard even while a solver is in compiled code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    status = [1]

    def work() -> None:
        try:
            status[0] = run()
            sys.stdout.flush()
        except BrokenPipeError:  # the reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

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
