"""The search: a table of starts, each climbed to its peak and judged by the one score.

First the distant background is learned, and is then fixed, so that all scores are of one model.
Then each of the `STARTS` is made from the best fit so far. Whenever one is better, the table
is begun again from it, so people are added while the evidence rises.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from adnars._core.mito import Mixture, Screen
from adnars.mito.model.fit import NEGLIGIBLE, Fit, climb, step
from adnars.mito.model.hypothesis import Hypothesis
from adnars.mito.model.objective import Data, State, evaluate
from adnars.mito.model.parameters import Parameters
from adnars.mito.model.starts import (
    STARTS,
    UNEVEN_STARTS,
    Row,
    Start,
    anew_from,
    looks_uneven,
    uneven,
)

_MOST_ROUNDS_OF_LEARNING = 12
_LEARNED = 5e-4
"""A round's gain in the objective, for each molecule, at which the background is learned."""
_LEAST_BACKGROUND = 3e-4
"""A smaller share of the molecules has nothing to teach."""
_BETTER = 0.5
"""A smaller gain in the score is not worth going through the table again."""
_FIRST_SHARE = 0.2
_LEAST_ANCESTRAL = 0.6
_LEAST_ARCHAIC_DAMAGE = 0.4
"""Of the most damaged person's."""


@dataclass(frozen=True)
class Limits:
    """What the user has ruled out."""

    contaminants: str = "auto"
    majority: bool = False

    def allow(self, hypothesis: Hypothesis) -> bool:
        is_one = hypothesis.people == 2 and not hypothesis.crowd
        by_count = {"auto": True, "one": is_one, "several": not is_one}[self.contaminants]
        return (by_count or hypothesis.sources == 1) and (
            hypothesis.is_commonest or not self.majority
        )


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
    pair: State | None = None
    """The best state of two people with even shares."""

    def improve(self, name: str, state: State, table: Mapping[str, Row]) -> State:
        """Climb from the state, and then from the table's starts. Returns the best state that has
        two or more people, which is what the starts are made from."""
        base, tried = self._add(name, state, -np.inf), {("another label", state.hypothesis)}
        while True:
            starts = ((name, start) for name, row in table.items() for start in row(base))
            for name, start in starts:
                hypothesis = start.parameters.hypothesis
                if (name, hypothesis) in tried or not _is_worth_trying(
                    hypothesis, self.limits, base
                ):
                    continue
                tried.add((name, hypothesis))
                found = self._add(name, start.state(base), base.score)
                if found.hypothesis.people > 1 and found.score > base.score + _BETTER:
                    base = found
                    break
            else:
                return base

    def _add(self, name: str, state: State, to_beat: float) -> State:
        fit = climb(name, state, to_beat)
        if (hypothesis := _consistent(fit.best)) != fit.best.hypothesis:
            start = Start.of(fit.best, hypothesis)
            if patchy := hypothesis.on_tree - fit.best.hypothesis.on_tree:
                start = replace(start, messages=anew_from(min(patchy)))
            fit = climb(name, start.state(fit.best), to_beat)
        is_pair = hypothesis.people == hypothesis.sources == 2 and not hypothesis.uneven
        if is_pair and (self.pair is None or fit.best.score > self.pair.score):
            self.pair = fit.best
        if self.limits.allow(hypothesis):
            self.fits[len(self.tried)] = fit
            self.tried.append(Tried.of(fit))
            self._forget_the_negligible()
        return fit.best

    def _forget_the_negligible(self) -> None:
        """The best with a contaminant always stays: it says how much could have gone unseen."""
        mixed = [fit.best.score for fit in self.fits.values() if fit.best.hypothesis.sources > 1]
        least = max(mixed, default=-np.inf) - NEGLIGIBLE
        self.fits = {number: fit for number, fit in self.fits.items() if fit.best.score > least}


def search(screen: Screen, data: Data, limits: Limits) -> Search:
    found = Search(limits)
    best = found.improve("two people", _with_background(screen, data), STARTS)
    if found.pair is None:
        return found
    if best.hypothesis.sources > 2 and looks_uneven(best) and looks_uneven(found.pair):
        # Further people can mimic patches. If the windows still differ, that is all they did.
        best = found.pair
        found.fits = {n: fit for n, fit in found.fits.items() if fit.best.hypothesis.sources < 2}
        found.improve("two people", best, {})
    if state := uneven(found.pair, best.score):
        found.improve("uneven shares", state, UNEVEN_STARTS)
    return found


def on_all_molecules(thinned: Search, screen: Screen, data: Data, numbers: list[int]) -> Search:
    """Climb again from these fits of a search on some of the molecules. The rest keep their scores,
    which are moved so that the best's is the same in both."""
    mixture = Mixture(screen)
    fits: dict[int, Fit] = {}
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
    commonest ancient person, and whoever is off the tree is archaic."""
    now, shares = state.hypothesis, state.shares[0]
    off_tree = np.flatnonzero(np.array(state.mixture.off_tree) * state.data.has_tree > 0.5).tolist()
    false = {one for one in off_tree if shares[one] < shares.max() and not _is_archaic(state, one)}
    return replace(now, on_tree=now.on_tree | false).labelled(now.ancient, shares)


def _is_archaic(state: State, person: int) -> bool:
    """A scarce genome may be made of the background's molecules, or of errors. An archaic one is
    damaged, as even as the others, and diverged all along; and it has the root's bases where a
    modern human's lineage has changed."""
    mixture, people, root = state.mixture, state.hypothesis.people, state.data.root
    damage, commonest = state.parameters.damage[:people], int(state.shares[0, :people].argmax())
    is_damaged = damage[person] > _LEAST_ARCHAIC_DAMAGE * damage.max()
    if not is_damaged or not mixture.is_archaic(person) or looks_uneven(state):
        return False
    if mixture.off_tree[commonest] > 0.5:
        return True
    own, modern = (mixture.bases(one)[np.arange(len(root)), root] for one in (person, commonest))
    return bool(own @ (modern < 0.5) >= _LEAST_ANCESTRAL * (modern < 0.5).sum())


def _is_worth_trying(hypothesis: Hypothesis, limits: Limits, base: State) -> bool:
    """Several contaminants are found by way of one. Only people have a known population."""
    is_on_the_way = limits.contaminants == "several" and replace(limits, contaminants="one").allow(
        hypothesis
    )
    return (limits.allow(hypothesis) or is_on_the_way) and (
        base.data.has_tree or not hypothesis.crowd
    )


def _with_background(screen: Screen, data: Data) -> State:
    """Two people, with the background learned. Whoever comes first keeps the molecules that both
    could have. An animal's must not go to a person, so the background learns beside one person and
    a crowd. An archaic person's must not go to the background, so if there is one it learns beside
    two and a crowd."""
    near, *far = np.maximum(screen.first_shares.astype(float), 1e-5)
    alone = Parameters.first(np.array([np.min(far), *far]) / near, len(data.damage.terminal))
    pair, shares = Hypothesis((True, True)), np.array([1 - _FIRST_SHARE, _FIRST_SHARE])
    mixture = Mixture(screen)
    state = step(evaluate(data, mixture, alone.under(pair, [0, None], shares)))
    if not _has_background(state):
        return state
    if any(map(state.mixture.is_archaic, range(pair.people))):
        state = step(step(state))
        if (
            any(map(state.mixture.is_archaic, range(pair.people)))
            and not _consistent(state).on_tree
        ):
            state = _learn(step(next(STARTS["a crowd"](state)).state(state)))
            if not _consistent(state).on_tree:
                return Start.of(state, pair).state(state)
    crowded = alone.under(Hypothesis((True,), crowd=True), [0, None], shares)
    state = _learn(evaluate(data, mixture, crowded))
    return Start(state.parameters.under(pair, [0, None], shares), anew_from(0)).state(state)


def _has_background(state: State) -> bool:
    molecules = state.expected.molecules.sum(axis=0)
    return bool(molecules[-1] > 1 + _LEAST_BACKGROUND * molecules.sum())


def _learn(unlearned: State) -> State:
    """What passed for a background may be errors that recur, and then learning it only harms."""
    state, tolerance = unlearned, _LEARNED * unlearned.expected.molecules.sum()
    for _ in range(_MOST_ROUNDS_OF_LEARNING):
        last, state = state, step(replace(state, mixture=state.mixture.with_background_learned()))
        if abs(state.objective - last.objective) < tolerance and last is not unlearned:
            break
    return state if state.objective > unlearned.objective else unlearned
