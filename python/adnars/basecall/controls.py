"""The control reads, with the true base of each cycle as far as it can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from adnars._core import basecall as core
from adnars.basecall.model import UNKNOWN, Bytes, Floats, Mask, ReadModel
from adnars.basecall.run import Run
from adnars.references.mapping import Contig

# Only good calls can show that the stock differs from its reference.
_GOOD_QUALITY = 20
# The probability of masking any position of a faithful stock.
_FALSE_MASKS = 0.01
# Where over half of the good calls miss, the reads have something other than the control, such as
# a barcode: a real cycle that bad would have poor qualities too.
_FOREIGN_CYCLE = 0.5


@dataclass(frozen=True)
class Controls:
    """One read of the run. Arrays are by control read and cycle."""

    searched: int
    intensities: Floats
    """With the channels last, or none of them if the run has no intensities."""
    calls: Bytes
    qualities: Bytes
    labels: Bytes
    masked_positions: int = 0

    def __len__(self) -> int:
        return len(self.labels)

    def subset(self, chosen: Mask) -> "Controls":
        return replace(
            self,
            intensities=self.intensities[chosen],
            calls=self.calls[chosen],
            qualities=self.qualities[chosen],
            labels=self.labels[chosen],
        )


def find_controls(
    run: Run,
    models: Sequence[ReadModel],
    contigs: list[Contig],
    *,
    wanted: int,
    most_clusters: int,
    threads: int,
) -> list[Controls]:
    """For each read of the run, as `models` call it. Index reads have none."""
    found = core.find_controls(run, models, contigs, wanted, most_clusters, threads)
    controls, places = [], []
    for read, own in zip(run.reads, found, strict=True):
        shape = (len(own.codes) // read.cycles, read.cycles)
        calls, qualities, labels = (
            a.reshape(shape) for a in (own.codes, own.qualities, own.labels)
        )
        intensities = own.intensities.reshape(*shape, 4 * run.has_intensities)
        labels[calls == UNKNOWN] = UNKNOWN
        good = (labels != UNKNOWN) & (qualities >= _GOOD_QUALITY)
        labels[
            :, (good & (calls != labels)).sum(axis=0) > _FOREIGN_CYCLE * good.sum(axis=0) + 1
        ] = UNKNOWN
        controls.append(Controls(own.searched, intensities, calls, qualities, labels))
        places.append(own.places.reshape(shape))
    divergent = _divergent_positions(controls, places, sum(len(c.sequence) for c in contigs))
    for each, place in zip(controls, places, strict=True):
        each.labels[divergent[place]] = UNKNOWN
    return [replace(each, masked_positions=int(divergent.sum())) for each in controls]


def _divergent_positions(
    controls: list[Controls], places: list[NDArray[np.uint32]], size: int
) -> Mask:
    """Where good calls miss more often than errors would make them (Renaud 2016, section 2.3.2)."""
    from scipy.special import pdtrc

    depth, misses = np.zeros((2, size))
    for each, place in zip(controls, places, strict=True):
        good = (each.labels != UNKNOWN) & (each.qualities >= _GOOD_QUALITY)
        depth += np.bincount(place[good], minlength=size)
        misses += np.bincount(place[good & (each.calls != each.labels)], minlength=size)
    # Fixed differences would swell the error rate that the others are judged against.
    fixed = (misses >= 2) & (2 * misses > depth)
    rate = (misses[~fixed].sum() + 1) / (depth[~fixed].sum() + 1)
    significant = (misses >= 2) & (
        pdtrc(np.maximum(misses - 1, 0), rate * depth) < _FALSE_MASKS / size
    )
    divergent: Mask = fixed | significant
    return divergent
