"""splitEndo: the molecules parted by their alleles, and each side's damage and lengths."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import Reads
from adnars.dna import encode
from adnars.mito.published.cont_deam import ContDeam, Rates, rates_of
from adnars.mito.published.endo_caller import LogNormal, Sides

if TYPE_CHECKING:
    from adnars._core.mito import Genome

_SURE = 0.999
"""The program splits by every site where the calls differ. Most of those are one read's error, and
such reads teach the contaminant the individual's damage and lengths, until the loop collapses."""
_LEAST_SITES, _LEAST_MOLECULES = 5, 50
_MIN_SCALE = 0.01
"""Reads of one length would have none."""


def split(reads: Reads, genomes: Sequence["Genome"], rates: Rates) -> NDArray[np.bool_]:
    """By molecule and side: whether it shows that side's bases, and none of the other's."""
    posteriors = np.stack([genome.posteriors for genome in genomes], axis=1)
    bases = posteriors.argmax(axis=2)
    sure = (posteriors.max(axis=2) > _SURE).all(axis=1)
    sites = np.flatnonzero(sure & (bases[:, 0] != bases[:, 1]))
    if len(sites) < _LEAST_SITES:
        sites = sites[:0]
    shown = reads.sides(np.column_stack([sites, bases[sites]]), rates)
    return shown & ~shown[:, ::-1]


def learn(
    reads: Reads, on_side: NDArray[np.bool_], reference: str, first: ContDeam
) -> Sides | None:
    """`None` if a side has too few molecules."""
    if on_side.sum(axis=0).min() < _LEAST_MOLECULES:
        return None
    rates, lengths = [], []
    for own in np.ascontiguousarray(on_side.T):
        counts = reads.tally(encode(reference), own).substitutions
        rates.append(
            rates_of(counts, min(first.rates.shape[1], counts.shape[1]), first.double_stranded)
        )
        logs = np.log(reads.lengths[own])
        lengths.append(LogNormal(float(logs.mean()), max(float(logs.std()), _MIN_SCALE), len(logs)))
    return Sides((rates[0], rates[1]), (lengths[0], lengths[1]))
