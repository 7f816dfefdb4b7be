"""The table of starts. Each row makes its starts from the best state so far."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from adnars.mito.model.fit import step
from adnars.mito.model.hypothesis import MOST_PEOPLE, Hypothesis
from adnars.mito.model.local_share import local_share, most_evidence, windows_of
from adnars.mito.model.objective import State, evaluate
from adnars.mito.model.parameters import Parameters

_LARGE_SHARE = 0.4
_PLAIN = 0.1
"""With a smaller standard error of the log odds, the share has one peak."""


@dataclass(frozen=True)
class Start:
    parameters: Parameters
    kept: int | None = None
    """The people whose genomes are kept, if the others' are to be found anew."""

    @classmethod
    def of(cls, state: State, hypothesis: Hypothesis) -> "Start":
        """With the state's first sources, as they are."""
        return cls(state.parameters.under(hypothesis, list(range(hypothesis.sources))))

    def state(self, base: State) -> State:
        if self.kept is None:
            return evaluate(base.data, base.mixture, self.parameters)
        # A new genome takes a sweep or two to show what it is worth.
        return step(evaluate(base.data, base.mixture.with_first(self.kept), self.parameters))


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
    if state.hypothesis.sources == 2 and (is_near_even or state.quadratic.variances[0] > _PLAIN**2):
        shares, origins = np.array([1 - _LARGE_SHARE, _LARGE_SHARE]), [state.hypothesis.individual, None]
        yield Start(state.parameters.under(Hypothesis((True, False), on_tree=frozenset([1])), origins, shares), kept=0)


def _uneven(state: State) -> Iterator[Start]:
    """Where the windows suggest it. A patch of contaminant may have passed for the individual, so
    the genomes are found anew."""
    now = state.hypothesis
    if now.uneven:
        yield Start.of(state, replace(now, uneven=False))
        return
    uneven = replace(now, uneven=True)
    windows = windows_of(state.mixture, state.expected.molecules[:, :-1] + 1e-12, now.individual)
    if most_evidence(windows) + uneven.log_prior() > now.log_prior():
        factors = local_share(windows).factors
        yield Start(replace(state.parameters, hypothesis=uneven, local_factors=factors), kept=0)


def _one_more(state: State) -> Iterator[Start]:
    """Who has the first pick of the molecules that fit worst."""
    now = state.hypothesis
    if now.people < MOST_PEOPLE:
        origins: list[int | None] = list(range(now.sources))
        origins.insert(now.people, None)
        shares = np.insert(state.shares[0], now.people, _part_of_the_minority(state))
        hypothesis = replace(now, ancient=(*now.ancient, False))
        yield Start(state.parameters.under(hypothesis, origins, shares), kept=now.people)


def _crowd(state: State) -> Iterator[Start]:
    now = state.hypothesis
    if not now.crowd:
        shares = np.append(state.shares[0], _part_of_the_minority(state))
        yield Start(state.parameters.under(replace(now, crowd=True), [*range(now.people), None], shares))


def _crowd_for_a_person(state: State) -> Iterator[Start]:
    now = state.hypothesis
    kept = now.ancient[:-1] if any(now.ancient[:-1]) else (True,) * (now.people - 1)
    yield _labelled(state, replace(now, crowd=True).labelled(kept, state.shares[0]))


def _alone(state: State) -> Iterator[Start]:
    """The first person has the commonest genome, unless the shares are near even."""
    yield Start(state.parameters.under(Hypothesis((True,)), [0]), kept=None if state.shares[0, 0] > 0.5 else 0)


def _part_of_the_minority(state: State) -> float:
    return float(1 - state.shares[0].max()) / 3


STARTS: dict[str, Callable[[State], Iterator[Start]]] = {
    "one ancient person": _one_ancient,
    "a large contaminant": _large_contaminant,
    "one person more": _one_more,
    "uneven shares": _uneven,
    "another label": _one_label_changed,
    "a crowd": _crowd,
    "a crowd for a person": _crowd_for_a_person,
    "one person": _alone,
}
