"""Lets a stage hand independent jobs to whoever runs it, who may have other machines."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import TypeAlias

Jobs: TypeAlias = Sequence[Callable[[], None]]

runner: ContextVar[Callable[[Jobs], None] | None] = ContextVar("runner", default=None)


def run_all(jobs: Jobs) -> None:
    """Each can be pickled, and leaves its result in a file. Here they run one after another."""
    if (run := runner.get()) is not None:
        run(jobs)
    else:
        for job in jobs:
            job()
