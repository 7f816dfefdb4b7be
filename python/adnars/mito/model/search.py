"""The search: a table of starts, each climbed to its peak and judged by the one score.

First the distant background is learned, and is then fixed, so that all scores are of one model.
Then each of the `STARTS` is made from the best fit so far. Whenever one is better, the table
is begun again from it, so people are added while the evidence rises.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from adnars._core.mito import Mixture, Screen
from adnars.mito.model.background import has_background, learn, with_background
from adnars.mito.model.consistency import consistent, has_duplicate_person
from adnars.mito.model.fit import NEGLIGIBLE_SCORE, Fit, climb
from adnars.mito.model.hypothesis import Hypothesis
from adnars.mito.model.objective import Data, State, evaluate
from adnars.mito.model.starts import (
    STARTS,
    UNEVEN_STARTS,
    Row,
    Start,
    looks_uneven,
    reset_from,
    uneven,
)

_log = logging.getLogger(__name__)

_MIN_IMPROVEMENT = 0.5
"""A smaller gain in the score is not worth going through the table again."""


@dataclass(frozen=True)
class Limits:
    """What the user has ruled out."""

    contaminants: str = "auto"
    majority: bool = False

    def allow(self, hypothesis: Hypothesis) -> bool:
        is_one = hypothesis.people == 2 and not hypothesis.crowd
        by_count = {"auto": True, "one": is_one, "several": not is_one}[self.contaminants]
        by_share = hypothesis.is_commonest or not self.majority
        return by_share and (by_count or hypothesis.sources == 1)

    def lead_through(self, hypothesis: Hypothesis) -> bool:
        """Several contaminants are found by way of one."""
        return self.allow(hypothesis) or replace(self, contaminants="one").allow(hypothesis)


@dataclass(frozen=True)
class Tried:
    """What is kept of every fit. A state is as large as the library."""

    start: str
    hypothesis: Hypothesis
    log_odds: float
    score: float
    rounds: int
    converged: bool

    @classmethod
    def of(cls, fit: Fit) -> "Tried":
        best, rounds = fit.best, len(fit.history)
        return cls(
            fit.start, best.hypothesis, float(best.log_odds[0]), best.score, rounds, fit.converged
        )


@dataclass
class Search:
    limits: Limits
    tried: list[Tried] = field(default_factory=list)
    fits: dict[int, Fit] = field(default_factory=dict)
    """By their place among the tried: those that are allowed, and have any weight."""
    pairs: dict[int, State] = field(default_factory=dict)
    """The best state of two people with even shares, by how many of them are ancient."""

    def improve(self, name: str, state: State, table: Mapping[str, Row]) -> State:
        """Climb from the state, and then from the table's starts. Returns the best state that has
        two or more people, which is what the starts are made from."""
        base = self._add(name, state, -np.inf) or state
        tried = {("another label", state.hypothesis)}
        while True:
            starts = ((name, start) for name, row in table.items() for start in row(base))
            for name, start in starts:
                hypothesis = start.parameters.hypothesis
                if (name, hypothesis) in tried or not self.limits.lead_through(hypothesis):
                    continue
                tried.add((name, hypothesis))
                found = self._add(name, start.state(base), base.score)
                to_beat = base.score + _MIN_IMPROVEMENT
                if found and found.hypothesis.people > 1 and found.score > to_beat:
                    # Its genomes may be better too, and would be so under another label.
                    base, tried = found, {one for one in tried if one[0] != "one ancient person"}
                    break
            else:
                return base

    def _add(self, name: str, state: State, to_beat: float) -> State | None:
        """Returns the best state of the climb, unless it holds one person twice."""
        fit = climb(name, state, to_beat)
        if (hypothesis := consistent(fit.best)) != fit.best.hypothesis:
            start = Start.of(fit.best, hypothesis)
            if patchy := hypothesis.on_tree - fit.best.hypothesis.on_tree:
                start = replace(start, messages=reset_from(min(patchy)))
            fit = climb(name, start.state(fit.best), to_beat)
        _log.info(
            "%s: %s; shares %s, score %.2f",
            name,
            hypothesis,
            fit.best.shares[0].round(4),
            fit.best.score,
        )
        if has_duplicate_person(fit.best):
            return None
        is_pair = hypothesis.people == hypothesis.sources == 2 and not hypothesis.uneven
        known = self.pairs.get(sum(hypothesis.ancient))
        if is_pair and (known is None or fit.best.score > known.score):
            self.pairs[sum(hypothesis.ancient)] = fit.best
        if self.limits.allow(hypothesis):
            self.fits[len(self.tried)] = fit
            self.tried.append(Tried.of(fit))
            self._forget_the_negligible()
        return fit.best

    def _forget_the_negligible(self) -> None:
        """The best with a contaminant always stays: it says how much could have gone unseen."""
        mixed = [fit.best.score for fit in self.fits.values() if fit.best.hypothesis.sources > 1]
        least = max(mixed, default=-np.inf) - NEGLIGIBLE_SCORE
        self.fits = {number: fit for number, fit in self.fits.items() if fit.best.score > least}


def search(screen: Screen, data: Data, limits: Limits) -> Search:
    found = Search(limits)
    best = found.improve("two people", with_background(screen, data), STARTS)
    pairs = [pair for pair in found.pairs.values() if limits.allow(pair.hypothesis)]
    pairs.sort(key=lambda pair: -pair.score)
    if pairs and best.hypothesis.sources > 2 and looks_uneven(best) and looks_uneven(pairs[0]):
        # Further people can mimic patches. If the windows still differ, that is all they did.
        best = pairs[0]
        found.fits = {n: fit for n, fit in found.fits.items() if fit.best.hypothesis.sources < 2}
        found.improve("two people", best, {})
    # Only a present-day contaminant's patches show in their damage, so that label is asked too.
    asked = [pair for pair in pairs if pair is pairs[0] or sum(pair.hypothesis.ancient) == 1]
    if state := next(filter(None, (uneven(pair, best.score) for pair in asked)), None):
        found.improve("uneven shares", state, UNEVEN_STARTS)
    return found


def on_all_molecules(thinned: Search, screen: Screen, data: Data, numbers: list[int]) -> Search:
    """Climb again from these fits of a search on some of the molecules. The rest keep their scores,
    which are moved so that the best's is the same in both."""
    mixture = Mixture(screen)
    fits: dict[int, Fit] = {}
    for number in sorted(numbers, key=lambda number: -thinned.fits[number].best.hypothesis.people):
        old = thinned.fits[number]
        state = evaluate(data, mixture.with_first(0) if fits else mixture, old.best.parameters)
        if not fits and has_background(state):
            state = learn(state)
        fits[number], mixture = climb(old.start, state), state.mixture
    shift = max(fit.best.score for fit in fits.values()) - max(one.score for one in thinned.tried)
    tried = [
        Tried.of(fits[number]) if number in fits else replace(one, score=one.score + shift)
        for number, one in enumerate(thinned.tried)
    ]
    return Search(thinned.limits, tried, fits)
