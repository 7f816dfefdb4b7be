"""Fits each read's model to its control reads.

A fifth of the control reads is held out, and used only for the figures in the summary. Qualities
are fitted to calls of reads that the caller was not trained on, since it does too well on the
others.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from adnars.basecall import calibration, vendor
from adnars.basecall.chemistry import Chemistry
from adnars.basecall.controls import Controls
from adnars.basecall.first_calls import FirstCalls, nearest_read
from adnars.basecall.layers import Predictions, fit_layers, predict
from adnars.basecall.model import (
    UNKNOWN,
    Bytes,
    Floats,
    IntensityModel,
    Mask,
    ReadModel,
    TrainedRead,
    VendorModel,
)
from adnars.basecall.published import freeibis
from adnars.basecall.run import Run

_log = logging.getLogger(__name__)

# Each half that is trained on then has some five reads for each weight of a cycle.
LEAST_CONTROL_READS = 1000
_FOLDS = 5
# A cycle with fewer labelled reads of any one base learns from simulated reads as well.
_LEAST_OF_A_BASE = 20
_SIMULATED_READS = 1000


@dataclass(frozen=True)
class Training:
    trained: TrainedRead
    held_out: Controls
    """All of the control reads, if none was used."""


def train(
    run: Run, method: str, first: list[FirstCalls], controls: list[Controls], threads: int
) -> list[Training]:
    starts = dict(zip(run.reads, first, strict=True))
    results = {
        read: Training(TrainedRead(starts[read].model, "first-calls", calibrated=False), found)
        for read, found in zip(run.reads, controls, strict=True)
    }
    for read, found in zip(run.reads, controls, strict=True):
        _log.info("%s: %d control reads", read.name, len(found))
        if len(found) < LEAST_CONTROL_READS:
            continue
        held_out = np.arange(len(found)) % _FOLDS == 0
        known, chemistry = found.subset(~held_out), starts[read].chemistry
        results[read] = replace(results[read], held_out=found.subset(held_out))
        # The first calls are calibrated in any case, since index reads borrow that.
        group = [read, *(i for i in run.reads if i.index and nearest_read(i, run) == read)]
        models = _calibrate_first_calls([starts[each].model for each in group], known, threads)
        for each, model in zip(group, models, strict=True):
            calibrated = TrainedRead(model, "first-calls", calibrated=True)
            results[each] = replace(results[each], trained=calibrated)
        fit = _fit_freeibis if method == "freeibis" else _fit_default
        if chemistry and method != "first-calls" and (fitted := fit(known, chemistry, threads)):
            trained = TrainedRead(fitted, method, calibrated=True)
            results[read] = replace(results[read], trained=trained)
    return list(results.values())


def call_controls(model: ReadModel, controls: Controls, threads: int) -> Controls:
    """The same reads as another model calls them. A vendor's model needs the vendor's calls."""
    if isinstance(model, VendorModel):
        cycles = np.arange(controls.labels.shape[1])
        qualities = model.qualities[cycles, controls.calls % 4, controls.qualities]
        return replace(controls, qualities=qualities)
    predictions = predict(controls.intensities, model.brightness, model.layers, threads)
    qualities = model.curve[calibration.curve_steps(calibration.log_odds(model.odds, predictions))]
    return replace(controls, calls=predictions.bases, qualities=qualities)


def _calibrate_first_calls(
    models: list[ReadModel], known: Controls, threads: int
) -> list[ReadModel]:
    """`models` are a read's and then its index reads', all of one kind."""
    model, *indices = models
    if isinstance(model, VendorModel):
        fitted = vendor.recalibrate(known)
        lengths = [len(index.qualities) for index in indices if isinstance(index, VendorModel)]
        return [fitted.model(), *(fitted.for_index(cycles).model() for cycles in lengths)]
    predictions = predict(known.intensities, model.brightness, model.layers, threads)
    curve = _curve(calibration.fit_curve, model.odds, predictions, known.labels)
    return [replace(each, curve=curve) for each in models if isinstance(each, IntensityModel)]


def _fit_default(known: Controls, chemistry: Chemistry, threads: int) -> IntensityModel | None:
    """`None` if it makes more errors than the first calls, as it may on few control reads."""
    brightness, half = chemistry.brightness_weights(), np.arange(len(known)) % 2 == 0
    parts, unseen = [], []
    for side in (half, ~half):
        layers = fit_layers(*_examples(known.subset(side), chemistry), chemistry, threads)
        parts.append(predict(known.intensities[~side], brightness, layers, threads))
        unseen.append(known.labels[~side])
    labels = np.concatenate(unseen)
    predictions = Predictions(
        np.concatenate([part.bases for part in parts]),
        np.concatenate([part.covariates for part in parts]),
    )
    del parts
    # Unlabelled bases count as missed on both sides.
    errors, first_errors = (predictions.bases != labels).sum(), (known.calls != known.labels).sum()
    _log.info("%d errors in cross-validation, and %d in the first calls", errors, first_errors)
    if errors > first_errors:
        return None
    odds = calibration.fit_odds(predictions, labels)
    curve = _curve(calibration.fit_curve, odds, predictions, labels)
    layers = fit_layers(*_examples(known, chemistry), chemistry, threads)
    return IntensityModel(brightness, layers, odds, curve)


def _fit_freeibis(known: Controls, chemistry: Chemistry, threads: int) -> IntensityModel:
    half = np.arange(len(known)) % 2 == 0
    layers = [freeibis.fit_svm(*_examples(known.subset(half), chemistry), threads)]
    predictions = predict(known.intensities[~half], freeibis.NO_SCALING, layers, threads)
    odds = freeibis.fit_odds(predictions, known.labels[~half])
    curve = _curve(freeibis.fit_curve, odds, predictions, known.labels[~half])
    return IntensityModel(freeibis.NO_SCALING, layers, odds, curve)


def _curve(
    fit: Callable[[Floats, Mask], Bytes], odds: Floats, predictions: Predictions, labels: Bytes
) -> Bytes:
    known = labels != UNKNOWN
    return fit(calibration.log_odds(odds, predictions)[known], (predictions.bases != labels)[known])


def _examples(known: Controls, chemistry: Chemistry) -> tuple[Floats, Bytes]:
    """The control reads, and simulated ones for any cycle in which they lack a base."""
    rarest = np.min([(known.labels == base).sum(axis=0) for base in range(4)], axis=0)
    has_examples = rarest >= _LEAST_OF_A_BASE
    if has_examples.all():
        return known.intensities, known.labels
    intensities, bases = chemistry.simulate(np.random.default_rng(0), _SIMULATED_READS)
    bases[:, has_examples] = UNKNOWN
    return np.concatenate([known.intensities, intensities]), np.concatenate([known.labels, bases])
