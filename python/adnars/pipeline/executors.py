"""Runs independent jobs side by side: on this machine's threads, or on a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from adnars import progress
from adnars.errors import AdnarsError, OptionError
from adnars.jobs import Jobs, on_threads, runner
from adnars.options import thread_count

T = TypeVar("T")
_CONNECT_SECONDS = 15
_POLL_SECONDS = 0.02
_SCHEDULER_LOST = "the Dask scheduler went away; the same command will resume"


@dataclass(frozen=True)
class Job(Generic[T]):
    run: Callable[[int], T]
    """Takes the number of threads."""
    if_lost: Callable[[str], T]
    """The result where the job takes its workers down with it, from the cause."""


class Executor(Protocol):
    def __call__(self, jobs: Sequence[Job[T]]) -> list[T]: ...


@contextmanager
def executor(scheduler: str | None, threads: int | None) -> Iterator[Executor]:
    if scheduler is None:
        yield lambda jobs: _on_threads(jobs, thread_count(threads))
        return
    try:
        from distributed import Client
    except ImportError:
        raise OptionError(
            "--scheduler needs Dask: install adnars with its extra `cluster`"
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as cause:
        raise AdnarsError(f"no Dask scheduler answers at {scheduler}: {cause}") from None
    with client:
        # Dask runs a job on each of a worker's threads.
        yield lambda jobs: _on_dask(client, jobs, thread_count(threads or 1))


def _on_threads(jobs: Sequence[Job[T]], threads: int) -> list[T]:
    """The stages release the GIL, so threads do as well as processes, and start at once."""
    workers = max(min(threads, len(jobs)), 1)
    return on_threads(
        [partial(job.run, threads // workers) for job in jobs], workers, progress.report
    )


def _on_dask(client: Any, jobs: Sequence[Job[T]], threads: int) -> list[T]:
    try:
        futures = [client.submit(_on_worker, job.run, threads, pure=False) for job in jobs]
    except Exception:
        # Dask's versions differ in what a closed client raises.
        _require_scheduler(client)
        raise
    results = []
    for job, future in zip(jobs, futures, strict=True):
        results.append(_await_result(client, job, future))
        progress.report(len(results))
    return results


def _on_worker(run: Callable[[int], T], threads: int) -> T:
    def spread(parts: Jobs) -> None:
        from distributed import worker_client

        # While it waits, the job gives its thread up to its parts.
        with worker_client() as client:
            client.gather([client.submit(part, pure=False) for part in parts])

    token = runner.set(spread)
    try:
        return run(threads)
    finally:
        runner.reset(token)


def _await_result(client: Any, job: Job[T], future: Any) -> T:
    from distributed import KilledWorker

    # Dask may never settle a future that was made while the scheduler was away.
    while not future.done():
        _require_scheduler(client)
        time.sleep(_POLL_SECONDS)
    try:
        result: T = future.result()
    except KilledWorker:
        return job.if_lost("each worker that took it died; it may need more memory")
    except (CancelledError, OSError):
        # Unless the job itself raised it, the connection broke before or during the transfer.
        if future.status == "error":
            raise
        raise AdnarsError(_SCHEDULER_LOST) from None
    return result


def _require_scheduler(client: Any) -> None:
    if client.status != "running":
        raise AdnarsError(_SCHEDULER_LOST)
