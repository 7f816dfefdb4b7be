"""What is believed of each source of molecules before the reads are seen."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import END_ZONES
from adnars.dna import TRANSITION_SHARE
from adnars.mito.haplotypes import GenomePrior, prior_for
from adnars.mito.relatives import Relative, read_relatives, with_relatives
from adnars.options import PathLike
from adnars.references.phylotree import substitution_weights

SOURCES = ("endogenous", "contaminant", "distant")
DISTANT = SOURCES.index("distant")

_DISTANT_CLASSES = [(0.015, 0.85), (0.06, 0.8), (0.15, 0.7), (0.3, 0.6)]
"""Differences from the root for each base, and the transitions' share of them: from the youngest
nuclear copies to the furthest mammals whose reads still align."""
_HETEROPLASMIES = 0.5
"""In a genome, at any share. Half of them follow the sites' rates, and half lie anywhere."""


@dataclass(frozen=True)
class Sources:
    reference: str
    genomes: GenomePrior
    """Of any person."""
    heteroplasmy: NDArray[np.float64]
    """By site and minor base."""
    background: NDArray[np.float32]
    """The frequency of each base at each site, in each distant class."""
    deamination: NDArray[np.float64] | None
    """The individual's rates by kind and zone, if the user gave them; NaN past the last row."""
    relatives: list[Relative]


def sources_for(
    reference: str, rates: NDArray[np.float64] | None, relatives: PathLike | None = None
) -> Sources:
    """`rates` are a given profile's, by end, distance, true base and new base."""
    deamination = None if rates is None else _by_zone(rates)
    genomes = prior_for(reference)
    known = [] if relatives is None else read_relatives(relatives, reference, genomes)
    genomes = with_relatives(genomes, known)
    anywhere = substitution_weights(genomes.root, TRANSITION_SHARE, (1 - TRANSITION_SHARE) / 2)
    by_rate = np.minimum(genomes.private, 0.01)
    heteroplasmy = _HETEROPLASMIES / 2 * (anywhere / anywhere.sum() + by_rate / by_rate.sum())
    return Sources(reference, genomes, heteroplasmy, _background(genomes), deamination, known)


def _by_zone(rates: NDArray[np.float64]) -> NDArray[np.float64]:
    zones = np.full((2, 2 * END_ZONES + 1), np.nan)
    for end, own in enumerate(rates[:, :END_ZONES]):
        zones[:, end * END_ZONES :][:, : len(own)] = own[:, 1, 3], own[:, 2, 0]
    return zones


def _background(genomes: GenomePrior) -> NDArray[np.float32]:
    sites = np.arange(len(genomes.root))
    rates = genomes.spread.sum(axis=1, keepdims=True)
    classes = []
    for divergence, transitions in _DISTANT_CLASSES:
        # A fast site saturates, as it changes back as often as forth.
        changed = -np.expm1(-2 * divergence * rates) / 2
        frequencies = changed * substitution_weights(
            genomes.root, transitions, (1 - transitions) / 2
        )
        frequencies[sites, genomes.root] = 1 - changed[:, 0]
        classes.append(frequencies)
    return np.stack(classes, axis=-1).astype(np.float32)
