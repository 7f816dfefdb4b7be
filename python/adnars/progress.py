"""Carries the count of finished reads from a running job to whoever shows it."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[int], None] | None] = ContextVar("listener", default=None)
announcer: ContextVar[Callable[[str], None] | None] = ContextVar("announcer", default=None)
teller: ContextVar[Callable[[list[str]], None] | None] = ContextVar("teller", default=None)
sample: ContextVar[str | None] = ContextVar("sample", default=None)
"""The one that this thread works on, for the log."""


def tell(lines: list[str]) -> None:
    """What the user should see before the work starts."""
    if (show := teller.get()) is not None:
        show(lines)


def announce(activity: str) -> None:
    """For a long wait that has no reads to count. An empty text ends it."""
    if (show := announcer.get()) is not None:
        show(activity)


def report(reads: int) -> None:
    """Called by the core ten times a second while it works."""
    if (listen := listener.get()) is not None:
        listen(reads)
