"""Sorts samples into species, and those into lineages, by what their reads show.

The fullest sample comes first. Each joins the nearest lineage if it is near enough, and adds its
reads to it, so that thin samples need not overlap one another.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars.consensus.evidence import BySite, Evidence, one_hot
from adnars.dna import SUBSTITUTION_SHARES

LINEAGE, SPECIES = 0.008, 0.03
"""All living people are within the first of one another, and Denisovans within the second."""
_LEAST_SITES = 100
"""Fewer, in common with a lineage, cannot tell a sister species from it."""
_SURE = 0.99
_FROM_GUIDE = 0.05
_STEPS = 15


@dataclass
class _Lineage:
    species: int
    names: list[str]
    probabilities: NDArray[np.float64]
    """Of each base, given all its samples' reads."""

    def add(self, name: str, bases: BySite) -> None:
        self.names.append(name)
        self.probabilities *= bases.clip(1e-12)
        self.probabilities /= self.probabilities.sum(axis=1, keepdims=True)
        self._sure = self.probabilities.max(axis=1) > _SURE

    def distance(self, bases: BySite, covered: NDArray[np.bool_]) -> float:
        """The likeliest share of sites at which a sample differs; 1 if they have too few."""
        if np.count_nonzero(both := covered & self._sure) < _LEAST_SITES:
            return 1
        probabilities, bases = self.probabilities[both], bases[both]
        same, other = (
            (probabilities * bases).sum(axis=1),
            (probabilities @ SUBSTITUTION_SHARES * bases).sum(axis=1),
        )
        share = SPECIES
        for _ in range(_STEPS):
            share = float(np.mean(share * other / (share * other + (1 - share) * same)))
        return share


def group(samples: Mapping[str, Evidence]) -> list[list[list[str]]]:
    """By species and lineage, the names in order."""
    covered = {name: one.bases.min(axis=1) < 0.5 for name, one in samples.items()}
    lineages: list[_Lineage] = []
    for name in sorted(samples, key=lambda name: (-int(covered[name].sum()), name)):
        if np.count_nonzero(covered[name]) < _LEAST_SITES:
            break
        bases, guide = samples[name].bases, one_hot(samples[name].guide)
        distances = (one.distance(bases, covered[name]) for one in lineages)
        least, nearest = min(zip(distances, range(len(lineages)), strict=True), default=(1, 0))
        if least > LINEAGE:
            species = lineages[nearest].species if least <= SPECIES else len(lineages)
            prior = (1 - _FROM_GUIDE) * guide + _FROM_GUIDE * guide @ SUBSTITUTION_SHARES
            nearest = len(lineages)
            lineages.append(_Lineage(species, [], prior))
        lineages[nearest].add(name, bases)
    return sorted(
        sorted(sorted(one.names) for one in lineages if one.species == species)
        for species in {one.species for one in lineages}
    )
