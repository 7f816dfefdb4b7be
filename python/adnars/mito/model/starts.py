"""The table of starts. Each row makes its starts from the best state so far."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from adnars._core.mito import Mixture
from adnars.mito.model.fit import NEGLIGIBLE_SCORE, at_best_share, climb, step
from adnars.mito.model.hypothesis import MAX_PEOPLE, Hypothesis
from adnars.mito.model.local_share import (
    UNEVEN,
    Windows,
    factors_by_depth,
    local_share,
    most_evidence,
    windows_of,
)
from adnars.mito.model.objective import State, evaluate
from adnars.mito.model.parameters import Parameters

_LARGE_SHARE = 0.4
_SIMILAR_SHARES_RATIO = 3
"""Shares that differ by a smaller factor."""
_MAX_ERROR_IF_UNIMODAL = 0.1
"""With a smaller standard error of the log odds, the share has one peak."""


@dataclass(frozen=True)
class Start:
    parameters: Parameters
    messages: Callable[[Mixture], Mixture] | None = None
    """What is done to them, unless they are kept as they are."""

    @classmethod
    def of(cls, state: State, hypothesis: Hypothesis) -> "Start":
        """With the state's first sources, as they are."""
        return cls(state.parameters.under(hypothesis, list(range(hypothesis.sources))))

    def state(self, base: State) -> State:
        if self.messages is None:
            return evaluate(base.data, base.mixture, self.parameters)
        # A new genome takes a sweep or two to show what it is worth.
        return step(evaluate(base.data, self.messages(base.mixture), self.parameters))


def reset_from(person: int) -> Callable[[Mixture], Mixture]:
    """The genomes of this person and the later ones are to be found anew."""
    return lambda mixture: mixture.with_first(person)


def _labelled(state: State, hypothesis: Hypothesis) -> Start:
    """With no more damage than those labels allow."""
    start = Start.of(state, hypothesis)
    damage = start.parameters.values[:, start.parameters.layout.log_damage]
    np.minimum(damage, start.parameters.prior.log_damage_ceilings, out=damage)
    return start


def _one_ancient(state: State) -> Iterator[Start]:
    """Each person as the only ancient one, from the most damaged."""
    now = state.hypothesis
    for person in np.argsort(-state.parameters.damage[: now.people]).tolist():
        if (ancient := tuple(one == person for one in range(now.people))) != now.ancient:
            yield _labelled(state, now.labelled(ancient, state.shares[0]))


def _one_label_changed(state: State) -> Iterator[Start]:
    now = state.hypothesis
    for person in range(now.people):
        ancient = tuple(was != (one == person) for one, was in enumerate(now.ancient))
        if sum(ancient) > 1:
            yield _labelled(state, now.labelled(ancient, state.shares[0]))


def _large_contaminant(state: State) -> Iterator[Start]:
    """Two genomes that are found anew, with damage to part them. Shares cannot, if they are near
    even; and a contaminant that differs at a few sites passes for heteroplasmy from a small one."""
    is_near_even = abs(state.log_odds[0]) < 1
    if state.hypothesis.sources == 2 and (
        is_near_even or state.quadratic.variances[0] > _MAX_ERROR_IF_UNIMODAL**2
    ):
        shares = np.array([1 - _LARGE_SHARE, _LARGE_SHARE])
        origins = [state.hypothesis.individual, None]
        yield Start(
            state.parameters.under(Hypothesis((True, False)), origins, shares), reset_from(0)
        )


def _rephased(state: State) -> Iterator[Start]:
    """Where two people's shares are alike, a few linked sites may have gone to the wrong one."""
    shares = np.sort(state.shares[0, : state.hypothesis.people])
    if state.hypothesis.uneven or (shares[1:] < _SIMILAR_SHARES_RATIO * shares[:-1]).any():
        yield Start(state.parameters, Mixture.unphased)


def looks_uneven(state: State) -> bool:
    if state.hypothesis.uneven:
        return state.local_spread > UNEVEN
    return _gain_if_uneven(state) > 0 and local_share(_windows(state)).spread > UNEVEN


def _gain_if_uneven(state: State) -> float:
    """In the score, as the windows suggest it."""
    now = state.hypothesis
    return most_evidence(_windows(state)) + replace(now, uneven=True).log_prior() - now.log_prior()


def _windows(state: State) -> Windows:
    molecules = state.expected.molecules[:, :-1] + 1e-12
    return windows_of(state.mixture, molecules, state.hypothesis.individual)


def uneven(pair: State, to_beat: float) -> State | None:
    """Of two people, if that could come near the score `to_beat`. A patch of contaminant may have
    passed for the individual, so the molecules are sorted anew, with the haplogroups that were
    found and without, and with the deepest windows taken for the patches."""
    hypothesis, gain = replace(pair.hypothesis, uneven=True), _gain_if_uneven(pair)
    # The right genomes may bring as much again.
    if gain < 0 or pair.score + 2 * gain + NEGLIGIBLE_SCORE < to_beat:
        return None
    windows = _windows(pair)
    by_fit, by_depth = (
        replace(pair.parameters, hypothesis=hypothesis, local_factors=factors)
        for factors in (local_share(windows).factors, factors_by_depth(windows))
    )
    starts = (
        Start(by_fit, reset_from(0)),
        Start(by_fit, Mixture.unphased),
        Start(by_depth, reset_from(0)),
    )
    fits = (climb("uneven shares", start.state(pair)) for start in starts)
    return at_best_share(max((fit.best for fit in fits), key=lambda state: state.objective))


def _one_more(state: State) -> Iterator[Start]:
    """Who has the first pick of the molecules that fit worst."""
    now = state.hypothesis
    if now.people < MAX_PEOPLE:
        origins: list[int | None] = list(range(now.sources))
        origins.insert(now.people, None)
        shares = np.insert(state.shares[0], now.people, _part_of_the_minority(state))
        hypothesis = replace(now, ancient=(*now.ancient, False))
        yield Start(state.parameters.under(hypothesis, origins, shares), reset_from(now.people))


def with_a_crowd(state: State) -> Start:
    now, shares = state.hypothesis, np.append(state.shares[0], _part_of_the_minority(state))
    origins = [*range(now.people), None]
    return Start(state.parameters.under(replace(now, crowd=True), origins, shares))


def _crowd(state: State) -> Iterator[Start]:
    """Only people have a known population."""
    if state.data.has_tree and not state.hypothesis.crowd:
        yield with_a_crowd(state)


def _crowd_for_a_person(state: State) -> Iterator[Start]:
    now = state.hypothesis
    kept = now.ancient[:-1] if any(now.ancient[:-1]) else (True,) * (now.people - 1)
    if state.data.has_tree:
        yield _labelled(state, replace(now, crowd=True).labelled(kept, state.shares[0]))


def _alone(state: State) -> Iterator[Start]:
    """The first person has the commonest genome, unless the shares are near even."""
    yield Start(
        state.parameters.under(Hypothesis((True,)), [0]),
        None if state.shares[0, 0] > 0.5 else reset_from(0),
    )


def _part_of_the_minority(state: State) -> float:
    return float(1 - state.shares[0].max()) / 3


Row = Callable[[State], Iterator[Start]]
STARTS: dict[str, Row] = {
    "one ancient person": _one_ancient,
    "a large contaminant": _large_contaminant,
    "phased by haplogroup": _rephased,
    "one person more": _one_more,
    "another label": _one_label_changed,
    "a crowd": _crowd,
    "a crowd for a person": _crowd_for_a_person,
    "one person": _alone,
}
UNEVEN_STARTS = {
    name: STARTS[name] for name in ("phased by haplogroup", "one ancient person", "another label")
}
"""Windows can take up the difference between two contaminants, so they have only one."""
