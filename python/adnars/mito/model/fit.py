"""The loop that fits one hypothesis, and the profile of its contamination.

A round takes one Newton step in the parameters, and passes every message once. The objective is
that of `objective.py` throughout. The climb keeps its best state and its history.
"""

from dataclasses import dataclass, replace

import numpy as np

from adnars.mito.model.objective import State, evaluate
from adnars.mito.model.parameters import Floats
from adnars.statistics import trace_profile

MOST_ROUNDS = 50
TOLERANCE = 0.05
"""A gain in the objective that no estimate would feel."""
NEGLIGIBLE = 8.0
"""A score so far below the best has no weight."""
_ROUNDING = 3e-7
"""What single precision adds to the objective's error, for each molecule."""
_FALL = 0.5
"""A climb that ends so far below its own best has not converged."""
_LONGEST_STEP = 1.5
"""Newton's method is trusted only so far, on the parameters' log scales."""
_MOST_LOG_ODDS = 12.0
_ROUNDS_A_POINT = 6
_FIRST_POINTS = (-1.8, 1.8)
"""Of a profile, in standard errors from the peak."""
_NORMAL = 0.04
"""With a smaller standard error of the log odds, the genomes are plain and the profile is normal."""
_FINE_POINTS = 200


@dataclass(frozen=True)
class Fit:
    start: str
    best: State
    history: list[float]
    """The objective after each round."""
    converged: bool


@dataclass(frozen=True)
class Profile:
    """At rising log odds of the contamination, with all other parameters summed over."""

    log_odds: Floats
    """Of bases, and of molecules."""
    log_densities: Floats
    """They integrate to the hypothesis's evidence."""


def climb(start: str, state: State, to_beat: float = -np.inf) -> Fit:
    """It stops early if it cannot come near the score `to_beat`."""
    best, history, step_size, gain = state, [state.objective], 1.0, 0.0
    tolerance = TOLERANCE + _ROUNDING * state.expected.molecules.sum()
    for _ in range(MOST_ROUNDS):
        if state.score + 3 * abs(gain) + 2 * state.quadratic.gain + NEGLIGIBLE < to_beat:
            break
        state = step(state, step_size)
        gain = state.objective - history[-1]
        # The start's messages were not those of its parameters, so it is never the best.
        best = max(best, state, key=lambda one: one.objective) if len(history) > 1 else state
        history.append(state.objective)
        if abs(gain) < tolerance and len(history) > 2:
            return Fit(start, best, history, best.objective - state.objective < _FALL + tolerance)
        step_size = step_size / 2 if gain < 0 and len(history) > 2 else min(1.5 * step_size, 1)
    return Fit(start, best, history, False)


def step(state: State, step_size: float = 1, log_odds: float | None = None) -> State:
    """Up the objective; if `log_odds` are given, to the best state with that contamination."""
    quadratic, parameters = state.quadratic, state.parameters
    change = quadratic.step * step_size
    if log_odds is not None:
        # Lagrange's condition.
        missing = log_odds - state.log_odds[0] - quadratic.shift * step_size
        change = change + quadratic.covariances[..., 0] * missing / quadratic.variances[0]
    values = parameters.values + np.clip(change, -_LONGEST_STEP, _LONGEST_STEP)
    return evaluate(state.data, state.mixture, replace(parameters, values=values))


def profile(peak: State, most: float, *, traced: bool) -> Profile:
    """Up to the log odds `most`. Unless it is `traced`, it is taken to be normal."""
    centre, error = float(peak.log_odds[0]), float(np.sqrt(peak.quadratic.variances[0]))
    bounds = min(-_MOST_LOG_ODDS, centre - error), max(min(most, _MOST_LOG_ODDS), centre)
    if not traced or error < _NORMAL:
        places = np.linspace(max(centre - 4 * error, bounds[0]), min(centre + 4 * error, bounds[1]))
        heights = _log_density(peak) - ((places - centre) / error) ** 2 / 2
        return Profile(places + (peak.log_odds - centre)[:, None], heights)
    # Each point starts from the nearest state, and only the outermost two are kept: they are large.
    nearest, offsets = [peak] * 3, {centre: peak.log_odds[1] - centre}

    def height(place: float) -> float:
        if place == centre:
            return _log_density(peak)
        state = min(nearest, key=lambda one: abs(one.log_odds[0] - place))
        for _ in range(_ROUNDS_A_POINT):
            expected, state = _at(state, place), step(state, log_odds=place)
            is_there = abs(state.log_odds[0] - place) < error / 2
            if is_there and abs(_at(state, place) - expected) < _FALL:
                break
        nearest[2 * (place > centre)] = state
        offsets[place] = state.log_odds[1] - state.log_odds[0]
        return _log_density(state) + _at(state, place) - state.objective

    first = [centre, *(centre + error * np.array(_FIRST_POINTS)).clip(*bounds).tolist()]
    places, heights = trace_profile(height, first, bounds, _FINE_POINTS)
    known = np.array(sorted(offsets.items())).T
    return Profile(np.array([places, places + np.interp(places, *known)]), heights)


def _at(state: State, log_odds: float) -> float:
    """The best objective with this contamination, were the objective quadratic."""
    quadratic = state.quadratic
    missing = log_odds - state.log_odds[0] - quadratic.shift
    return float(state.objective + quadratic.gain - missing**2 / (2 * quadratic.variances[0]))


def _log_density(state: State) -> float:
    """Laplace's method over all parameters but the contamination."""
    return float(state.score - np.log(2 * np.pi * state.quadratic.variances[0]) / 2)
