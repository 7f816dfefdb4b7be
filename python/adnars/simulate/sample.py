"""What a sample holds, for all its libraries: each genome, and where it lies on the reference."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from adnars.dna import UNKNOWN, encode, places_on
from adnars.errors import InputError, OptionError
from adnars.formats.fasta import FastaRecord
from adnars.options import PathLike
from adnars.simulate.distant import Ancestor
from adnars.simulate.genomes import Source, genome_from
from adnars.simulate.result import SimulatedHeteroplasmy

_MOST_DIVERGENCE = 0.3
_MOST_SPECIES_DIVERGENCE = 0.45
"""Other mammals' control regions hardly align, and their records start elsewhere on the circle."""


@dataclass(frozen=True)
class Genome:
    label: str
    source: Source
    places: NDArray[np.int32]
    """Each base's position on the reference, or -1; empty where none is needed."""
    depth: float = 0.0
    """Of a distant genome, in all libraries together."""
    whole: bool = True
    heteroplasmy: list[tuple[int, int, float]] = field(default_factory=list)
    """The site, the minor base's code, and its share."""

    @property
    def record(self) -> FastaRecord:
        return FastaRecord(self.label, self.source.sequence, self.source.name)


def people_of(sources: list[Source], reference: FastaRecord | None) -> list[Genome]:
    return [
        Genome(f"contaminant{number}" if number else "endogenous", one, _places(one, reference))
        for number, one in enumerate(sources)
    ]


def distant_genomes(
    endogenous: Source,
    reference: FastaRecord | None,
    nuclear_depth: float,
    species: Sequence[PathLike],
    species_depth: float,
    random: np.random.Generator,
) -> list[Genome]:
    # A stream for each part, so that asking for one does not change another.
    for_rates, for_copies, for_species = map(np.random.default_rng, random.integers(2**63, size=3))
    genomes = []
    for number, given in enumerate(species, 1):
        source = genome_from(given, for_species)
        places = _places(source, reference, _MOST_SPECIES_DIVERGENCE)
        genomes.append(Genome(f"species{number}", source, places, species_depth / len(species)))
    make_up_species = species_depth and not species
    if not (nuclear_depth or make_up_species):
        return genomes
    ancestor = Ancestor(endogenous, for_rates)
    places = _places(ancestor.source, reference)
    made_up = ancestor.species(for_species) if make_up_species else []
    genomes += [Genome(it.label, it.source, places, species_depth / len(made_up)) for it in made_up]
    return genomes + [
        Genome(copy.label, copy.source, places[copy.span], nuclear_depth, whole=False)
        for copy in (ancestor.nuclear_copies(for_copies) if nuclear_depth else [])
    ]


def add_heteroplasmy(
    genome: Genome, reference: FastaRecord, shares: list[float], random: np.random.Generator
) -> list[SimulatedHeteroplasmy]:
    """A transition at a random site for each share."""
    sequence = genome.source.sequence
    bases, places = encode(sequence), places_on(sequence, reference.sequence, _MOST_DIVERGENCE)
    if places is None:
        places = np.arange(len(bases), dtype=np.int32)
    possible = np.flatnonzero((places >= 0) & (bases != UNKNOWN))
    if len(shares) > len(possible):
        raise OptionError(f"--heteroplasmy: {genome.source.name} has only {len(possible)} sites")
    sites = random.choice(possible, len(shares), replace=False)
    for site, share in sorted(zip(sites.tolist(), shares, strict=True)):
        genome.heteroplasmy.append((site, (int(bases[site]) + 2) % 4, share))
    return [
        SimulatedHeteroplasmy(int(places[site]) + 1, sequence[site], "ACGT"[minor], share)
        for site, minor, share in genome.heteroplasmy
    ]


def _places(
    source: Source, reference: FastaRecord | None, most_divergence: float = _MOST_DIVERGENCE
) -> NDArray[np.int32]:
    if reference is None:
        return np.zeros(0, np.int32)
    if (places := places_on(source.sequence, reference.sequence, most_divergence)) is None:
        raise InputError(
            f"{source.name} is too unlike the reference {reference.name} to be aligned to it; "
            "give --reference, or another --format"
        )
    return places
