"""From a caller's covariates to its probability of error.

A logistic regression gives the log odds of a right call (Renaud 2016, equations 2.1 and 2.2).
Errors made before a cluster grew leave no trace in its light, so real qualities level off where
those odds go on rising. So the probability of error is fitted as

    floor + (1 - 2 * floor) * logistic(-spline(log odds))

where the spline is piecewise linear and rising.
"""

import numpy as np
from numpy.typing import NDArray

from adnars._core import basecall as core
from adnars.basecall import model
from adnars.basecall.layers import Predictions
from adnars.basecall.model import CURVE_ODDS, UNKNOWN, Bytes, Doubles, Floats, Mask

# With no control reads: real noise has long tails, and no base is taken as surer than this.
_UNCHECKED_SLOPE = 0.7
UNCHECKED_HIGHEST_QUALITY = 30
# Fewer errors cannot support the regression's dozen weights.
_LEAST_ERRORS = 150
# Errors against greater odds than these are mostly of the floor, which no covariate predicts. They
# weigh less, so that they do not flatten the regression; with no weight it would diverge there.
_PREDICTABLE_ODDS = 14
_FLOOR_WEIGHT = 0.3
# Right calls are so many that a sample of them does as well.
_MOST_RIGHT_CALLS = 100_000
# The line may bend at these log odds, and its slope changes by about a third from one to the next.
_KNOTS = np.array([-8, 0, 1.5, 3, 5, 7, 10, 14, 20, np.inf])
_SLOPE_CHANGE_SD = 0.3
_PHRED_PER_NAT = 10 / np.log(10)


def noise_odds(cycles: int) -> Floats:
    """The weights that take the odds from the cluster's own noise and nothing else."""
    odds = np.zeros((cycles, 4, core.COVARIATES), np.float32)
    odds[:, :, model.NOISE_ODDS] = 1
    return odds


def unchecked_curve() -> Bytes:
    phred = _PHRED_PER_NAT * np.logaddexp(0, _UNCHECKED_SLOPE * CURVE_ODDS)
    return model.as_qualities(np.minimum(phred, UNCHECKED_HIGHEST_QUALITY))


def log_odds(weights: Floats, predictions: Predictions) -> Floats:
    by_cycle = predictions.covariates.swapaxes(0, 1) @ weights.swapaxes(1, 2)
    odds: Floats = np.take_along_axis(by_cycle, predictions.bases.T[:, :, None], axis=2)[:, :, 0].T
    return odds


def fit_odds(predictions: Predictions, labels: Bytes) -> Floats:
    """One regression for all cycles, since a good cycle has too few errors for its own."""
    from sklearn.linear_model import LogisticRegression

    cycles = labels.shape[1]
    right = predictions.bases == labels
    wrong_at, right_at = np.flatnonzero((labels != UNKNOWN) & ~right), np.flatnonzero(right)
    if min(len(wrong_at), len(right_at)) < _LEAST_ERRORS:
        return noise_odds(cycles)
    step = 1 + len(right_at) // _MOST_RIGHT_CALLS
    chosen = np.concatenate([wrong_at, right_at[::step]])
    # Each weight is a sum of terms: by called base, by cycle, and for the last cycle.
    terms = _terms(cycles)
    covariates = predictions.covariates.reshape(-1, core.COVARIATES)[chosen].astype(np.float64)
    own_terms = terms[chosen % cycles, predictions.bases.ravel()[chosen]]
    design = np.einsum("ntc,nc->nt", own_terms, covariates)
    outcomes = right.ravel()[chosen]
    regression = LogisticRegression(solver="newton-cholesky", fit_intercept=False)
    predictable = covariates[:, model.NOISE_ODDS] < _PREDICTABLE_ODDS
    shares = np.where(outcomes, step, np.where(predictable, 1, _FLOOR_WEIGHT))
    regression.fit(design, outcomes, sample_weight=shares)
    weights: Floats = np.einsum("kbtc,t->kbc", terms, regression.coef_[0]).astype(
        np.float32, order="C"
    )
    return weights


def _terms(cycles: int) -> Floats:
    """By cycle, called base, term and covariate."""
    progress = np.linspace(0, 1, cycles)[:, None]
    shapes = [*np.eye(4), progress, progress == 1]
    pairs = [(shape, which) for shape in shapes for which in (model.INTERCEPT, model.NOISE_ODDS)]
    pairs += [(1, which) for which in range(model.NOISE_ODDS + 1, core.COVARIATES)]
    terms = np.zeros((cycles, 4, len(pairs), core.COVARIATES), np.float32)
    for number, (shape, covariate) in enumerate(pairs):
        terms[:, :, number, covariate] = shape
    return terms


def tally(odds: Floats, wrong: Mask) -> tuple[Doubles, Doubles]:
    """The bases and the errors at each step of a curve."""
    steps = curve_steps(odds)
    bases, errors = (np.bincount(at, minlength=core.CURVE_STEPS) for at in (steps, steps[wrong]))
    return bases.astype(np.float64), errors.astype(np.float64)


def fit_curve(odds: Floats, wrong: Mask) -> Bytes:
    """By penalised binomial likelihood. Where there are no data, the odds stand at face value."""
    from scipy.optimize import minimize
    from scipy.special import expit

    bases, errors = tally(odds, wrong)
    # A pseudo-count of one error, at the highest odds, keeps the floor above zero.
    bases[-1] += 1
    errors[-1] += 1
    pieces = np.clip(CURVE_ODDS[:, None], _KNOTS[:-1], _KNOTS[1:]) - np.maximum(_KNOTS[:-1], 0)

    def error_rates(parameters: Doubles) -> Doubles:
        floor, intercept, slopes = np.exp(parameters[0]), parameters[1], np.exp(parameters[2:])
        rate: Doubles = floor + (1 - 2 * floor) * expit(-intercept - pieces @ slopes)
        return rate

    def negative_log_posterior(parameters: Doubles) -> float:
        rate = error_rates(parameters)
        fit = errors @ np.log(rate) + (bases - errors) @ np.log1p(-rate)
        slope_changes = np.diff(parameters[2:]) / _SLOPE_CHANGE_SD
        return float(-fit + (slope_changes @ slope_changes + parameters[1:3] @ parameters[1:3]) / 2)

    start = np.array([np.log(errors.sum() / bases.sum() / 20), *np.zeros(len(_KNOTS))])
    bounds = [(-20, -2), (-10, 10)] + [(-5, 2)] * (len(_KNOTS) - 1)
    best = minimize(
        negative_log_posterior, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-12}
    )
    return model.as_qualities(-10 * np.log10(error_rates(best.x)))


def curve_steps(odds: Floats) -> NDArray[np.intp]:
    steps = (odds - np.float32(core.LOWEST_ODDS)) * np.float32(core.CURVE_STEPS_A_UNIT)
    return np.clip(steps, 0, core.CURVE_STEPS - 1).astype(np.intp)
