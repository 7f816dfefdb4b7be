"""freeIbis as published (Renaud et al. 2013; Renaud 2016, section 2.3).

A multi-class linear SVM for each cycle, on the raw intensities of that cycle and its two
neighbours. A logistic regression on the four decision scores gives the odds of a right call, and
two straight lines that meet (equation 2.3) turn those into qualities.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from adnars._core import basecall as core
from adnars.basecall import model
from adnars.basecall.calibration import tally
from adnars.basecall.layers import Predictions, standardise
from adnars.basecall.model import CURVE_ODDS, UNKNOWN, Bytes, Doubles, Floats, Layer, Mask

NO_SCALING = np.array([0, 0, 0, 0, 1], np.float32)
# The SVM's time grows faster than its reads, and its 52 weights are settled by this many.
_MOST_READS = 6000
# The tolerance that liblinear itself has for this solver.
_TOLERANCE = 0.1
# Cycles are pooled until each base's regression has about this many errors.
_ERRORS_A_REGRESSION = 50
# A window with this many errors knows its quality to about 1.
_LEAST_WINDOW_ERRORS = 20
_MOST_WINDOWS = 60


@dataclass(frozen=True)
class _Windows:
    odds: Doubles
    qualities: Doubles


def fit_svm(intensities: Floats, labels: Bytes, threads: int) -> Layer:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import LinearSVC

    cycles = labels.shape[1]
    examples = core.TrainingSet(intensities, cycles, NO_SCALING, threads)
    layer, features = Layer.empty(cycles), model.signal_features(range(-1, 2))
    # The nearest of these centres is the highest score's.
    layer.centres[:] = np.eye(4)
    for cycle in range(cycles):
        known = np.flatnonzero(labels[:, cycle] != UNKNOWN)
        known = known[:: 1 + len(known) // _MOST_READS]
        values = examples.features(cycle, features).reshape(len(features), -1)[:, known]
        means, factors = standardise(values)
        svm = LinearSVC(multi_class="crammer_singer", tol=_TOLERANCE, random_state=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            svm.fit(values.T, labels[known, cycle])
        weights = factors[:, None] * svm.coef_.T
        layer.weights[cycle, features] = weights
        layer.weights[cycle, model.ONE] = svm.intercept_ - means @ weights
    return layer


def fit_odds(predictions: Predictions, labels: Bytes) -> Floats:
    """Equations 2.1 and 2.2, for each called base in each run of cycles with enough errors."""
    from sklearn.linear_model import LogisticRegression

    cycles = labels.shape[1]
    known, right = labels != UNKNOWN, predictions.bases == labels
    errors = (known & ~right).sum(axis=0).cumsum()
    count = max(errors[-1] // (4 * _ERRORS_A_REGRESSION), 1)
    bands = np.minimum(errors * count // max(errors[-1], 1), count - 1)
    odds = np.zeros((cycles, 4, core.COVARIATES), np.float32)
    for band in np.unique(bands):
        inside = bands == band
        for base in range(4):
            chosen = known & inside & (predictions.bases == base)
            outcomes = right[chosen]
            if outcomes.all() or not outcomes.any():
                shares = (outcomes.sum() + 1) / ((~outcomes).sum() + 1)
                odds[inside, base, model.INTERCEPT] = np.log(shares)
                continue
            scores = predictions.covariates[:, :, model.POINT][chosen].astype(np.float64)
            regression = LogisticRegression(solver="newton-cholesky").fit(scores, outcomes)
            odds[inside, base, model.INTERCEPT] = regression.intercept_[0]
            odds[inside, base, model.POINT] = regression.coef_[0]
    return odds


def fit_curve(odds: Floats, wrong: Mask) -> Bytes:
    """Equation 2.3: two rising lines by least squares, with each window tried as their knee."""
    from scipy.optimize import nnls

    windows = _error_windows(odds, wrong)

    def design(at: Doubles, knee: float) -> Doubles:
        return np.column_stack(
            [np.ones(len(at)), np.minimum(at - knee, 0), np.maximum(at - knee, 0)]
        )

    knee = min(
        windows.odds, key=lambda knee: nnls(design(windows.odds, knee), windows.qualities)[1]
    )
    line, _ = nnls(design(windows.odds, knee), windows.qualities)
    # Past the last window nothing was seen, so the second line stops rising there.
    return model.as_qualities(design(np.minimum(CURVE_ODDS, windows.odds[-1]), knee) @ line)


def _error_windows(odds: Floats, wrong: Mask) -> _Windows:
    """Windows of the odds with about equal numbers of errors, the lowest first."""
    bases, errors = tally(odds, wrong)
    needed = max(_LEAST_WINDOW_ERRORS, errors.sum() // _MOST_WINDOWS)
    windows, end = [], core.CURVE_STEPS
    for start in reversed(range(core.CURVE_STEPS)):
        inside = slice(start, end)
        if start == 0 or (errors[inside].sum() >= needed and errors[:start].sum() >= needed):
            # Laplace's pseudo-counts keep the quality of a window with no error finite.
            rate = (errors[inside].sum() + 1) / (bases[inside].sum() + 2)
            middle = CURVE_ODDS[inside] @ bases[inside] / max(bases[inside].sum(), 1)
            windows.append((middle, -10 * np.log10(rate)))
            end = start
    return _Windows(*np.array(windows[::-1]).T)
