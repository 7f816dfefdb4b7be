"""Independent jobs: side by side on threads, or handed to whoever has other machines."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

from adnars import progress

T = TypeVar("T")
Jobs: TypeAlias = Sequence[Callable[[], None]]

runner: ContextVar[Callable[[Jobs], None] | None] = ContextVar("runner", default=None)


def run_all(jobs: Jobs) -> None:
    """Each can be pickled, and leaves its result in a file. Here they run one after another."""
    if (run := runner.get()) is not None:
        run(jobs)
    else:
        for job in jobs:
            job()


def on_threads(
    jobs: Sequence[Callable[[], T]], workers: int, count: Callable[[int], None] = lambda _: None
) -> list[T]:
    """A failure or Ctrl-C stops them all. `count` is told how many have finished."""
    stop = threading.Event()

    def heed_stop(_: int) -> None:
        # Ctrl-C reaches the main thread alone; the core calls this as it works.
        if stop.is_set():
            raise KeyboardInterrupt

    with ThreadPoolExecutor(
        workers, initializer=progress.listener.set, initargs=(heed_stop,)
    ) as pool:
        try:
            futures = [pool.submit(job) for job in jobs]
            for finished, future in enumerate(as_completed(futures), 1):
                future.result()
                count(finished)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return [future.result() for future in futures]
