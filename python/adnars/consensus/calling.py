"""Fits the chosen method, and calls each stretch with it, a piece at a time."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from adnars._core.consensus import Matrix, Track
from adnars.consensus.fit import fit_bases, fit_indels
from adnars.consensus.loading import Stretch
from adnars.consensus.options import Settings
from adnars.consensus.pieces import Piece, describe
from adnars.consensus.published.methods import decide
from adnars.consensus.result import Sites

_MOST_WINDOWS_AT_ONCE = 8
"""One reader feeds no more."""


class Caller:
    def __init__(
        self, stretches: list[Stretch], settings: Settings, min_quality: int, threads: int
    ) -> None:
        self._stretches, self._min_quality, self._threads = stretches, min_quality, threads
        self.model, self.convergence = fit_bases(stretches, threads)
        self._matrix = None
        if settings.method != "posterior":
            self._matrix = Matrix([stretch.tracks[0] for stretch in stretches], settings.method)
            self._decisions, self.convergence = decide(
                self._matrix, settings, self.model.noise, threads
            )
            return
        for number, stretch in enumerate(stretches):
            for track in stretch.tracks:
                self._realign(number, track, threads)
        model, self.convergence = fit_bases(stretches, threads)
        self.model = replace(model, indels=fit_indels(stretches, model))

    def call(self, number: int, take: Callable[[Piece, Sites], None]) -> None:
        """Gives the pieces of one stretch in order, and lets its molecules go."""
        stretch = self._stretches[number]
        if stretch.read_all is None:
            take(*self._call(number, stretch.tracks.pop(), self._threads))
            return
        stretch.tracks.clear()
        workers = min(self._threads, _MOST_WINDOWS_AT_ONCE)
        pending: deque[Future[tuple[Piece, Sites]]] = deque()

        def call_window(track: Track) -> tuple[Piece, Sites]:
            self._realign(number, track, self._threads // workers)
            return self._call(number, track, self._threads // workers)

        def submit(track: Track) -> None:
            pending.append(pool.submit(call_window, track))
            if len(pending) > workers:
                take(*pending.popleft().result())

        with ThreadPoolExecutor(workers) as pool:
            stretch.visit(submit)
            for future in pending:
                take(*future.result())

    def _realign(self, number: int, track: Track, threads: int) -> None:
        spacers = self._stretches[number].spacers
        track.realign(self.model.noise, self.model.divergences[number], spacers, threads)

    def _call(self, number: int, track: Track, threads: int) -> tuple[Piece, Sites]:
        model = self.model
        calls = track.call(model.noise, model.divergences[number], model.indels, threads)
        if self._matrix is not None:
            self._matrix.overrule(self._decisions, number, calls)
        return describe(calls, track, self._stretches[number], self._min_quality)
