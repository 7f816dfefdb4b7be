"""The default caller: linear discriminants with decision feedback.

Each cycle's base is regressed on the intensities of a window that widens as phasing grows, over the
cluster's brightness, and on the sum of all earlier cycles, for dye that sticks. Least squares needs
far fewer reads than an SVM, which learns only from the few near its boundary. A second layer
adds the first one's posteriors for the neighbouring cycles.
"""

import math
from dataclasses import dataclass

import numpy as np

from adnars._core import basecall as core
from adnars.basecall import model
from adnars.basecall.chemistry import Chemistry
from adnars.basecall.model import UNKNOWN, Bytes, Doubles, Floats, Layer

# A third layer removes 3% of the errors left, but its own call comes back through the neighbours,
# so that its qualities tell errors apart less well.
LAYERS = 2
# The window reaches this many standard deviations of the strands' places; lag is the commoner.
_REACH_BEFORE, _REACH_AFTER = 3.0, 2.0
# As a share of each feature's variance: enough for features that are nearly collinear.
_RIDGE = 1e-4
# Keeps the distances finite on intensities with no noise.
_LEAST_VARIANCE = 1e-4


@dataclass(frozen=True)
class Predictions:
    """By read and cycle."""

    bases: Bytes
    covariates: Floats


def predict(
    intensities: Floats, brightness: Floats, layers: list[Layer], threads: int
) -> Predictions:
    reads, cycles, _ = intensities.shape
    examples = core.TrainingSet(intensities, cycles, brightness, threads)
    for layer in layers:
        examples.apply(layer)
    found = examples.predictions()
    return Predictions(
        found.bases.reshape(reads, cycles), found.covariates.reshape(reads, cycles, core.COVARIATES)
    )


def fit_layers(
    intensities: Floats, labels: Bytes, chemistry: Chemistry, threads: int, count: int = LAYERS
) -> list[Layer]:
    cycles = labels.shape[1]
    examples = core.TrainingSet(intensities, cycles, chemistry.brightness_weights(), threads)
    layers = [Layer.empty(cycles) for _ in range(count)]
    for depth, layer in enumerate(layers):
        for cycle in range(cycles):
            features = _features(chemistry.spread(cycle), feedback=depth > 0)
            known = labels[:, cycle] != UNKNOWN
            values = examples.features(cycle, features).reshape(len(features), -1)
            _fit_cycle(layer, cycle, features, values.compress(known, axis=1), labels[known, cycle])
        examples.apply(layer)
    return layers


def standardise(values: Doubles) -> tuple[Doubles, Doubles]:
    """Centre and scale each feature in place. Returns the means and the factors."""
    means = values.mean(axis=1)
    values -= means[:, None]
    deviations = np.sqrt(np.einsum("fn,fn->f", values, values) / values.shape[1])
    varies = deviations > 1e-5 * np.abs(means) + 1e-6
    factors = np.divide(1, deviations, out=np.zeros_like(means), where=varies)
    values *= factors[:, None]
    return means, factors


def _features(spread: float, *, feedback: bool) -> list[int]:
    before = min(1 + math.ceil(_REACH_BEFORE * spread), core.BEFORE)
    after = min(1 + math.floor(_REACH_AFTER * spread), core.AFTER)
    window = range(-before, after + 1)
    features = [*model.signal_features(window), *range(model.SIGNAL_SUM, model.SIGNAL_SUM + 4)]
    if feedback:
        features += [
            *model.posterior_features(window),
            *range(model.POSTERIOR_SUM, model.POSTERIOR_SUM + 3),
        ]
    return [*features, model.INVERSE_BRIGHTNESS]


def _fit_cycle(
    layer: Layer, cycle: int, features: list[int], values: Doubles, bases: Bytes
) -> None:
    """Regress the bases on the features, then scale the noise round the centres to a unit ball."""
    from sklearn.linear_model import ridge_regression

    means, factors = standardise(values)
    one_hot = np.eye(4)[bases]
    targets = one_hot[:, :3] - one_hot[:, :3].mean(axis=0)
    ridge = 1 + _RIDGE * len(bases)
    weights = ridge_regression(values.T, targets, ridge, solver="cholesky", check_input=False)
    points = (weights @ values).T
    centres = one_hot.T @ points / np.maximum(one_hot.sum(axis=0), 1)[:, None]
    scatter = points - centres[bases]
    covariance = scatter.T @ scatter / len(bases) + _LEAST_VARIANCE * np.eye(3)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
    weights = factors[:, None] * weights.T @ whitening
    layer.weights[cycle, features, :3] = weights
    layer.weights[cycle, model.ONE, :3] = -means @ weights
    layer.centres[cycle, :, :3] = centres @ whitening
