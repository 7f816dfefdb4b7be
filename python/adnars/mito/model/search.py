"""The search: a table of starts, each climbed to its peak and judged by the one score.

First the distant background is learned, and is then fixed, so that all scores are of one model.
Then each of the `STARTS` is made from the best fit so far. Whenever one is better, the table
is begun again from it, so people are added while the evidence rises.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from adnars._core.mito import Mixture, Screen
from adnars.mito.model.fit import NEGLIGIBLE, Fit, climb, step
from adnars.mito.model.hypothesis import Hypothesis
from adnars.mito.model.objective import Data, State, evaluate
from adnars.mito.model.parameters import Parameters
from adnars.mito.model.starts import STARTS, Start

_ROUNDS_OF_LEARNING = 4
_LEAST_BACKGROUND = 3e-4
"""A smaller share of the molecules has nothing to teach."""
_BETTER = 1.0
"""A smaller gain in the score is not worth going through the table again."""
_FIRST_SHARE = 0.2


@dataclass(frozen=True)
class Limits:
    """What the user has ruled out."""

    contaminants: str = "auto"
    majority: bool = False
    crowd: bool = True
    """Only people have a known population."""

    def allow(self, hypothesis: Hypothesis) -> bool:
        is_one = hypothesis.people == 2 and not hypothesis.crowd
        by_count = {"auto": True, "one": is_one, "several": not is_one}[self.contaminants]
        return (by_count or hypothesis.sources == 1) and (hypothesis.is_commonest or not self.majority)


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
        return cls(fit.start, best.hypothesis, float(best.log_odds[0]), best.score, rounds, fit.converged)


@dataclass
class Search:
    limits: Limits
    tried: list[Tried] = field(default_factory=list)
    fits: dict[int, Fit] = field(default_factory=dict)
    """By their place among the tried: those that are allowed, and have any weight."""
    base: State | None = None
    """The best state with two or more people, which the next starts are made from."""

    def add(self, name: str, state: State) -> None:
        to_beat = -np.inf if self.base is None else self.base.score
        fit = climb(name, state, to_beat)
        if (hypothesis := _consistent(fit.best)) != fit.best.hypothesis:
            start = replace(Start.of(fit.best, hypothesis), kept=_first_to_change(fit.best, hypothesis))
            fit = climb(name, start.state(fit.best), to_beat)
        best = fit.best
        if hypothesis.people > 1 and (self.base is None or best.score > self.base.score):
            self.base = best
        if self.limits.allow(hypothesis):
            self.fits[len(self.tried)] = fit
            self.tried.append(Tried.of(fit))
            self._forget_the_negligible()

    def _forget_the_negligible(self) -> None:
        """The best with a contaminant always stays: it says how much could have gone unseen."""
        mixed = [one.score for one in self.tried if one.hypothesis.sources > 1]
        least = max(mixed, default=-np.inf) - NEGLIGIBLE
        self.fits = {number: fit for number, fit in self.fits.items() if fit.best.score > least}


def search(screen: Screen, data: Data, limits: Limits) -> Search:
    found, first = Search(limits), _with_background(screen, data)
    found.add("two people", first)
    tried = {("another label", first.hypothesis)}
    while True:
        base = found.base
        assert base is not None
        starts = ((name, start) for name, row in STARTS.items() for start in row(base))
        for name, start in starts:
            hypothesis = start.parameters.hypothesis
            if (name, hypothesis) not in tried and _is_worth_trying(hypothesis, limits):
                tried.add((name, hypothesis))
                found.add(name, start.state(base))
            if found.base is not None and found.base.score > base.score + _BETTER:
                break
        else:
            return found


def on_all_molecules(thinned: Search, screen: Screen, data: Data, numbers: list[int]) -> Search:
    """Climb again from these fits of a search on some of the molecules. The rest keep their scores,
    which are moved so that the best's is the same in both."""
    mixture, fits = Mixture(screen), {}
    for number in sorted(numbers, key=lambda number: -thinned.fits[number].best.hypothesis.people):
        old = thinned.fits[number]
        state = evaluate(data, mixture.with_first(0), old.best.parameters)
        if not fits and _has_background(state):
            state = _learn(state)
        fits[number], mixture = climb(old.start, state), state.mixture
    shift = max(fit.best.score for fit in fits.values()) - max(one.score for one in thinned.tried)
    tried = [
        Tried.of(fits[number]) if number in fits else replace(one, score=one.score + shift)
        for number, one in enumerate(thinned.tried)
    ]
    return Search(thinned.limits, tried, fits)


def _consistent(state: State) -> Hypothesis:
    """A fit may end outside its hypothesis, and then belongs to this one. The individual is the
    commonest ancient person. And a scarce genome that is off the tree only in patches is no
    person's: it is made of the background's molecules."""
    now, shares = state.hypothesis, state.shares[0]
    scarce = (one for one in range(now.people) if shares[one] < shares.max())
    patchy = {one for one in scarce if state.mixture.off_tree[one] > 0.5 and not state.mixture.is_archaic(one)}
    return replace(now, on_tree=now.on_tree | patchy).labelled(now.ancient, shares)


def _first_to_change(state: State, hypothesis: Hypothesis) -> int | None:
    return min(hypothesis.on_tree - state.hypothesis.on_tree, default=None)


def _is_worth_trying(hypothesis: Hypothesis, limits: Limits) -> bool:
    """Several contaminants are found by way of one."""
    is_on_the_way = limits.contaminants == "several" and replace(limits, contaminants="one").allow(hypothesis)
    return (limits.allow(hypothesis) or is_on_the_way) and (limits.crowd or not hypothesis.crowd)


def _with_background(screen: Screen, data: Data) -> State:
    """Two people, with the background learned. Whoever comes first keeps the molecules that both
    could have: an animal's must not go to a person, nor an archaic person's to the background. So
    it learns beside one person and a crowd, and also beside two if either is archaic."""
    near, *far = np.maximum(screen.first_shares.astype(float), 1e-5)
    alone = Parameters.first(np.array([np.min(far), *far]) / near, len(data.damage.terminal))
    pair, crowded = Hypothesis((True, True)), Hypothesis((True,), crowd=True)
    shares, mixture = np.array([1 - _FIRST_SHARE, _FIRST_SHARE]), Mixture(screen)
    people_first = step(evaluate(data, mixture, alone.under(pair, [0, None], shares)))
    if not _has_background(people_first):
        return people_first
    state = _learn(evaluate(data, mixture, alone.under(crowded, [0, None], shares)))
    state = Start(state.parameters.under(pair, [0, None], shares), kept=0).state(state)
    if not any(map(people_first.mixture.is_archaic, range(pair.people))):
        return state
    people_first = _learn(people_first)
    if _consistent(people_first).on_tree:
        return state
    return max(step(step(state)), people_first, key=lambda one: one.objective + one.quadratic.gain)


def _has_background(state: State) -> bool:
    molecules = state.expected.molecules.sum(axis=0)
    return bool(molecules[-1] > 1 + _LEAST_BACKGROUND * molecules.sum())


def _learn(state: State) -> State:
    for _ in range(_ROUNDS_OF_LEARNING):
        state = step(replace(state, mixture=state.mixture.with_background_learned()))
    return state
