"""Calls that need no control reads: the vendor's, or else our own correction of the intensities."""

import logging
from dataclasses import dataclass

import numpy as np

from adnars._core import basecall as core
from adnars.basecall import calibration
from adnars.basecall.chemistry import Chemistry, adapt_chemistry, fit_chemistry
from adnars.basecall.layers import fit_layers
from adnars.basecall.model import Floats, IntensityModel, ReadModel, VendorModel
from adnars.basecall.run import Read, Run

_log = logging.getLogger(__name__)

# The chemistry has some thirty numbers and five a cycle, and this many clusters fix them well.
_SURVEYED = 1500
_SIMULATED = 4000


@dataclass(frozen=True)
class FirstCalls:
    model: ReadModel
    chemistry: Chemistry | None
    """`None` if the run has no intensities."""


def first_calls(run: Run, threads: int) -> list[FirstCalls]:
    if not run.has_intensities:
        return [FirstCalls(VendorModel.unchanged(read.cycles), None) for read in run.reads]
    surveyed = core.survey(run, _SURVEYED).reshape(-1, run.cycles, 4)
    fitted = {read: fit_chemistry(_lit(surveyed, read)) for read in run.reads if not read.index}
    for read in run.reads:
        if read.index:
            fitted[read] = adapt_chemistry(fitted[nearest_read(read, run)], _lit(surveyed, read))
    for read, chemistry in fitted.items():
        _log.info("%s: phasing %.4f, pre-phasing %.4f", read.name, *chemistry.rates[:2])
    return [
        FirstCalls(
            VendorModel.unchanged(read.cycles)
            if run.has_vendor_calls
            else _correction(fitted[read], threads),
            fitted[read],
        )
        for read in run.reads
    ]


def nearest_read(index: Read, run: Run) -> Read:
    """The read that was imaged nearest in time to an index read, the earlier of two."""

    def distance(read: Read) -> int:
        return max(index.start - read.start - read.cycles, read.start - index.start - index.cycles)

    return min((read for read in run.reads if not read.index), key=distance)


def _lit(surveyed: Floats, read: Read) -> Floats:
    """The read's cycles, in the clusters that have light in all those where most do."""
    values = surveyed[:, read.start : read.start + read.cycles]
    if not len(values):
        return np.zeros((1, read.cycles, 4), np.float32)
    lit = np.count_nonzero(values, axis=2) > 0
    whole: Floats = values[lit[:, lit.mean(axis=0) > 0.5].all(axis=1)]
    return whole if len(whole) else values


def _correction(chemistry: Chemistry, threads: int) -> IntensityModel:
    """The best linear inverse of the chemistry, found by fitting reads that it simulates."""
    intensities, bases = chemistry.simulate(np.random.default_rng(0), _SIMULATED)
    return IntensityModel(
        brightness=chemistry.brightness_weights(),
        layers=fit_layers(intensities, bases, chemistry, threads, count=1),
        odds=calibration.noise_odds(bases.shape[1]),
        curve=calibration.unchecked_curve(),
    )
