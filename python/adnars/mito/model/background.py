"""Learning the distant background, before any hypothesis is judged."""

import logging
from dataclasses import replace

import numpy as np

from adnars._core.mito import Mixture, Screen
from adnars.mito.model.consistency import consistent
from adnars.mito.model.fit import step
from adnars.mito.model.hypothesis import Hypothesis
from adnars.mito.model.objective import Data, State, evaluate
from adnars.mito.model.parameters import Parameters
from adnars.mito.model.starts import Start, reset_from, with_a_crowd

_log = logging.getLogger(__name__)

_MAX_ROUNDS = 12
_TOLERANCE = 5e-4
"""A round's gain in the objective, for each molecule."""
_MIN_BACKGROUND = 3e-4
"""A smaller share of the molecules is too few to learn from."""
_FIRST_SHARE = 0.2


def with_background(screen: Screen, data: Data) -> State:
    """Two people, with the background learned. Whoever comes first keeps the molecules that both
    could have. An animal's must not go to a person, so the background learns beside one person and
    a crowd. An archaic person's must not go to the background, so if there is one it learns beside
    two and a crowd."""
    near, *far = np.maximum(screen.first_shares.astype(float), 1e-5)
    alone = Parameters.first(np.array([np.min(far), *far]) / near, len(data.damage.terminal))
    pair, shares = Hypothesis((True, True)), np.array([1 - _FIRST_SHARE, _FIRST_SHARE])
    mixture = Mixture(screen)
    state = step(evaluate(data, mixture, alone.under(pair, [0, None], shares)))
    if not has_background(state):
        return state
    # Neither the shares nor the damage are known at first, so the question is asked at each stage.
    if any(map(state.mixture.is_archaic, range(pair.people))):
        state = step(step(state))
        if _has_archaic(state) and _has_archaic(
            state := learn(step(with_a_crowd(state).state(state)))
        ):
            return Start.of(state, pair).state(state)
    crowded = alone.under(Hypothesis((True,), crowd=True), [0, None], shares)
    state = learn(evaluate(data, mixture, crowded))
    return Start(state.parameters.under(pair, [0, None], shares), reset_from(0)).state(state)


def _has_archaic(state: State) -> bool:
    people = set(range(state.hypothesis.people)) - consistent(state).on_tree
    return any(map(state.mixture.is_archaic, people))


def has_background(state: State) -> bool:
    molecules = state.expected.molecules.sum(axis=0)
    return bool(molecules[-1] > 1 + _MIN_BACKGROUND * molecules.sum())


def learn(unlearned: State) -> State:
    """What passed for a background may be errors that recur, and then learning it only harms."""
    state, tolerance = unlearned, _TOLERANCE * unlearned.expected.molecules.sum()
    for number in range(1, _MAX_ROUNDS + 1):
        last, state = state, step(replace(state, mixture=state.mixture.with_background_learned()))
        _log.info("the background, round %d: objective %.2f", number, state.objective)
        if abs(state.objective - last.objective) < tolerance and last is not unlearned:
            break
    return state if state.objective > unlearned.objective else unlearned
