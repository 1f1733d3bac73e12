"""The processes of --workers."""

import multiprocessing
import os
import signal
import threading
from concurrent import futures
from contextlib import AbstractContextManager, nullcontext

from mml_opt.basics.arrays import as_count


def processes(workers: int) -> AbstractContextManager[futures.Executor | None]:
    if as_count(workers, "--workers") == 1:
        return nullcontext()
    context = multiprocessing.get_context("spawn")
    return futures.ProcessPoolExecutor(workers, context, initializer=_end_with_the_parent)


def _end_with_the_parent() -> None:
    """After Ctrl-C the command ends at once, and its workers would wait for it for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
