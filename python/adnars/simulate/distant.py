"""Genomes of neither person: nuclear copies of the mitochondrion, and other species.

Each copy was cut from the mitochondrion of some ancestor, and has changed slowly since. So a
copy has all the old alleles of any younger one, and a few of its own. Made-up species are
unrelated but for the stretches that all conserve.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars.dna import UNKNOWN, decode, encode, places_on
from adnars.references.lookup import HOMININ
from adnars.references.phylotree import phylotree
from adnars.simulate.genomes import Source

_COPIES = 600
_COPY_DIVERGENCE = (0.01, 0.25)
_MEDIAN_COPY, _COPY_SPREAD, _SHORTEST_COPY = 350, 1.2, 100
"""Log-normal lengths that add up to some 400 kb, as in a human genome."""
_SINCE_INSERTION = 0.2
"""The part of a copy's divergence that is its own: the nucleus has the slower clock."""
_SPECIES = 3
_SPECIES_DIVERGENCE = (0.10, 0.25)
_SATURATED_TRANSITIONS = 0.8
"""Below `dna.TRANSITION_SHARE`: at these distances, repeated transitions hide one another."""
_STRETCH = 120
_RATE_SHAPE = 2.0
"""Of the gamma distribution of the stretches' rates, and of the sites' within one."""


@dataclass(frozen=True)
class Relative:
    label: str
    source: Source
    span: slice
    """The ancestor's bases that it stands for, one to one."""


class Ancestor:
    """The root of the human tree, or else the given genome, with a rate of change at each site."""

    def __init__(self, genome: Source, random: np.random.Generator) -> None:
        root = phylotree().root
        self.source = Source("the root of PhyloTree", decode(root[root != UNKNOWN]))
        if places_on(genome.sequence, self.source.sequence, HOMININ) is None:
            self.source = genome
        self._bases = encode(self.source.sequence) % UNKNOWN
        size = len(self._bases)
        stretches = random.gamma(_RATE_SHAPE, size=size // _STRETCH + 1).repeat(_STRETCH)
        self._rates = stretches[:size] * random.gamma(_RATE_SHAPE, size=size)

    def nuclear_copies(self, random: np.random.Generator) -> list[Relative]:
        times, old_alleles = self._lineage(random)
        drawn = random.lognormal(np.log(_MEDIAN_COPY), _COPY_SPREAD, _COPIES)
        lengths = np.minimum(np.maximum(drawn, _SHORTEST_COPY), len(times)).astype(int)
        starts = random.integers(len(times) - lengths + 1)
        # Most copies are old.
        divergences = random.triangular(*_COPY_DIVERGENCE, _COPY_DIVERGENCE[1], _COPIES)
        copies = []
        for number, start in enumerate(starts):
            span = slice(start, start + lengths[number])
            bases, order = self._bases[span].copy(), np.argsort(times[span])
            changes = round(divergences[number] * len(bases))
            inherited = random.binomial(changes, 1 - _SINCE_INSERTION)
            bases[order[:inherited]] = old_alleles[span][order[:inherited]]
            own = random.choice(order[inherited:], changes - inherited, replace=False)
            bases[own] = _changed(bases[own], random)
            name = f"{span.start + 1}-{span.stop} of {self.source.name}, {changes} changes"
            copies.append(Relative(f"nuclear{number + 1}", Source(name, decode(bases)), span))
        return copies

    def species(self, random: np.random.Generator) -> list[Relative]:
        species = []
        for number, divergence in enumerate(random.uniform(*_SPECIES_DIVERGENCE, _SPECIES), 1):
            times, alleles = self._lineage(random)
            bases = np.where(times < np.quantile(times, divergence), alleles, self._bases)
            source = Source(f"{divergence:.1%} from {self.source.name}", decode(bases))
            species.append(Relative(f"species{number}", source, slice(None)))
        return species

    def _lineage(
        self, random: np.random.Generator
    ) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
        """When each site changes, and to what."""
        return random.exponential(1 / self._rates), _changed(self._bases, random)


def _changed(bases: NDArray[np.uint8], random: np.random.Generator) -> NDArray[np.uint8]:
    # In the order ACGT a transition is two steps.
    transversion = (1 - _SATURATED_TRANSITIONS) / 2
    steps = random.choice(
        [1, 2, 3], len(bases), p=[transversion, _SATURATED_TRANSITIONS, transversion]
    )
    return np.asarray((bases + steps) % 4, np.uint8)
