"""Use `Task.is_small`."""

from mml_opt.program_search.task import Task


def is_small(task: Task) -> bool:
    return task.is_small
