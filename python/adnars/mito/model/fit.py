"""The loop that fits one hypothesis, and the profile of its contamination.

A round takes one BHHH step in the parameters (Newton's, with the summed squared gradients for the
information), and passes every message once. The objective is that of `objective.py` throughout. The
climb keeps its best state and its history.
"""

import logging
from dataclasses import dataclass, replace

import numpy as np

from adnars._core.statistics import Curve
from adnars.mito.model.objective import State, evaluate
from adnars.mito.model.parameters import Floats
from adnars.statistics import trace_profile

_log = logging.getLogger(__name__)

MAX_ROUNDS = 50
TOLERANCE = 0.05
"""A gain in the objective that no estimate would feel."""
NEGLIGIBLE_SCORE = 8.0
"""A score so far below the best has no weight."""
_ROUNDING_ERROR = 3e-7
"""What single precision adds to the objective's error, for each molecule."""
_MAX_DECREASE = 0.5
"""A climb that ends so far below its own best has not converged."""
_PATIENCE = 6
"""Rounds with no new best, after which the messages are oscillating."""
_MAX_STEP = 1.5
"""Newton's method is trusted only so far, on the parameters' log scales."""
_MAX_LOG_ODDS = 12.0
_ROUNDS_PER_POINT = 6
_FIRST_POINTS = (-1.8, 1.8)
"""Of a profile, in standard errors from the peak."""
_RESOLUTION = 0.5
"""Of a profile, in standard errors."""
_MAX_ERROR_IF_NORMAL = 0.04
"""With a smaller standard error of the log odds, the profile is as good as normal."""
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
    """At rising log odds of the contamination, with all other parameters at their best."""

    log_odds: Floats
    """Of bases, and of molecules."""
    log_densities: Floats
    """They integrate to the hypothesis's evidence."""
    peak: State


def climb(start: str, state: State, to_beat: float = -np.inf) -> Fit:
    """It stops early if it cannot come near the score `to_beat`."""
    best, history, step_size, gain, has_converged = state, [state.objective], 1.0, 0.0, False
    tolerance = TOLERANCE + _ROUNDING_ERROR * state.expected.molecules.sum()
    while not has_converged and len(history) <= MAX_ROUNDS:
        cannot_compete = (
            state.score + 3 * abs(gain) + 2 * state.quadratic.gain + NEGLIGIBLE_SCORE < to_beat
        )
        if cannot_compete or max(history[-_PATIENCE:]) < best.objective:
            break
        predicted, state = state.quadratic.gain, step(state, step_size)
        gain, is_first = state.objective - history[-1], len(history) == 1
        history.append(state.objective)
        _log.info("%s, round %d: objective %.2f", start, len(history) - 1, state.objective)
        # The start's messages were not those of its parameters, so it is never the best.
        best = state if is_first or state.objective > best.objective else best
        # A step that gained what it was to gain shows that the messages have converged.
        is_at_peak = state.quadratic.gain < tolerance and abs(gain - predicted) < 2 * tolerance
        has_converged = is_at_peak or (abs(gain) < tolerance and not is_first)
        step_size = step_size / 2 if gain < 0 and not is_first else min(1.5 * step_size, 1)
    if best.objective > state.objective + _MAX_DECREASE + tolerance:
        # Messages that have not converged can overstate the objective, so the best is redone.
        best = max(step(best, 0), state, key=lambda one: one.objective)
    has_fallen = best.objective > state.objective + _MAX_DECREASE + tolerance
    return Fit(start, best, history, bool(has_converged and not has_fallen))


def step(state: State, step_size: float = 1, log_odds: float | None = None) -> State:
    """Up the objective; if `log_odds` are given, to the best state with that contamination."""
    quadratic, parameters = state.quadratic, state.parameters
    change = quadratic.step * step_size
    if log_odds is None and state.hypothesis.uneven:
        # The windows take up what a step in the contamination would answer to.
        log_odds = state.log_odds[0]
    if log_odds is not None:
        # Lagrange's condition.
        missing = log_odds - state.log_odds[0] - quadratic.shift * step_size
        change = change + quadratic.covariances[..., 0] * missing / quadratic.variances[0]
    values = parameters.values + np.clip(change, -_MAX_STEP, _MAX_STEP)
    return evaluate(state.data, state.mixture, replace(parameters, values=values))


def profile(peak: State, most: float, *, traced: bool) -> Profile:
    """Up to the log odds `most`. Unless it is `traced`, it is taken to be normal. So is an uneven
    fit's, whose objective is too rough to give an interval."""
    centre, error = float(peak.log_odds[0]), standard_error(peak)
    if peak.hypothesis.uneven or not traced or error < _MAX_ERROR_IF_NORMAL:
        places = np.linspace(
            centre - 4 * error, min(centre + 4 * error, max(most, centre)), _FINE_POINTS
        )
        heights = _log_density(peak) - ((places - centre) / error) ** 2 / 2
        return Profile(places + (peak.log_odds - centre)[:, None], heights, peak)
    likelihood = _ProfileLikelihood(peak)
    points = likelihood.trace(most)
    if likelihood.best.objective > peak.objective + 2 * _MAX_DECREASE:
        # Away from its share the fit has found better genomes, so the earlier points are stale.
        likelihood = _ProfileLikelihood(peak := climb("the profile's best", likelihood.best).best)
        points = likelihood.trace(most)
    known, of_molecules = np.array(sorted(likelihood.offsets.items())).T
    places = np.interp(np.linspace(1, len(known), _FINE_POINTS), range(1, len(known) + 1), known)
    log_odds = np.array([places, places + np.interp(places, known, of_molecules)])
    return Profile(
        log_odds, Curve(points).at(places.tolist()) + _log_density(peak) - peak.objective, peak
    )


def at_best_share(state: State) -> State:
    """For an uneven hypothesis, whose steps leave the contamination as it is."""
    likelihood = _ProfileLikelihood(state)
    likelihood.trace(np.inf)
    return likelihood.best


class _ProfileLikelihood:
    """Along the contamination. States are large, so only a few are kept to start from."""

    def __init__(self, start: State) -> None:
        self.start = self.best = start
        self.latest = [start, start]
        """Below the start, and above."""
        self.offsets = {float(start.log_odds[0]): start.log_odds[1] - start.log_odds[0]}
        """By place: how far the log odds of molecules are from those of bases."""

    def trace(self, most: float) -> list[tuple[float, float]]:
        centre, error = float(self.start.log_odds[0]), standard_error(self.start)
        bounds = min(-_MAX_LOG_ODDS, centre - error), max(min(most, _MAX_LOG_ODDS), centre)
        first = [centre, *(centre + error * np.array(_FIRST_POINTS)).clip(*bounds).tolist()]
        known: dict[float, float] = {}

        def height(place: float) -> float:
            # An uneven fit's objective is rough, and closer points would trace only that.
            is_close = any(abs(place - other) < error * _RESOLUTION for other in known)
            if is_close and len(known) >= len(first) and min(known) < place < max(known):
                return float(Curve(sorted(known.items())).at([place])[0])
            known[place] = self._objective(place)
            return known[place]

        return trace_profile(lambda places: list(map(height, places)), first, bounds)

    def _objective(self, place: float) -> float:
        if place == self.start.log_odds[0]:
            return self.start.objective
        state = min(
            [self.start, self.best, *self.latest], key=lambda one: abs(one.log_odds[0] - place)
        )
        for _ in range(_ROUNDS_PER_POINT):
            predicted, state = _at(state, place), step(state, log_odds=place)
            # A step lands near the place, and not on it.
            height = state.objective + _at(state, place) - _at(state, state.log_odds[0])
            if max(abs(height - predicted), abs(height - state.objective)) < _MAX_DECREASE:
                break
        self.best = max(self.best, state, key=lambda one: one.objective)
        self.latest[int(place > self.start.log_odds[0])] = state
        self.offsets[place] = state.log_odds[1] - state.log_odds[0]
        return height


def standard_error(state: State) -> float:
    """Of the log odds. An uneven share is a mean over windows, and has that mean's error too."""
    windows = max(len(state.parameters.local_factors), 1)
    return float(np.sqrt(state.quadratic.variances[0] + state.local_spread**2 / windows))


def _at(state: State, log_odds: float) -> float:
    """The best objective with this contamination, were the objective quadratic."""
    if state.hypothesis.uneven:
        return state.objective
    quadratic = state.quadratic
    missing = log_odds - state.log_odds[0] - quadratic.shift
    return float(state.objective + quadratic.gain - missing**2 / (2 * quadratic.variances[0]))


def _log_density(state: State) -> float:
    """Laplace's method over all parameters but the contamination."""
    return float(state.score - np.log(2 * np.pi * standard_error(state) ** 2) / 2)
