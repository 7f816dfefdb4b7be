"""Genomes off the tree that the user knows of, such as Neanderthals', as a part of the prior.

A relative's changes from the root are put in order of age: the more relatives carry one, the older
it is. A person's lineage left that path `k` changes before its end. So it has all but the youngest
`k` of the relative's changes, those of one age being alike, and about `k` of its own, as a
molecular clock gives. Another archaic lineage shares only the oldest changes, and since the root is
that of living people and not of all hominins, the clock says little of its own.

Each relative and each such split is one outgroup of the prior, beside those that know of none.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from adnars.dna import UNKNOWN, encode, places_on, rotate_to
from adnars.errors import InputError
from adnars.formats.fasta import read_fasta
from adnars.mito.haplotypes import GenomePrior, Outgroup
from adnars.mito.result import NearestGenome
from adnars.options import PathLike

MAX_RELATIVES = 100
MODERN = "modern human"
_MAX_DIVERGENCE = 0.05
"""From the reference. No hominin is further, and a chimpanzee is at 9%."""
_LINEAGE_WIDTH = 0.006
"""The most differences for each site within one lineage. Living people, Neanderthals and
Denisovans each lie within it, and are twice as far from each other or more."""
_MIN_KNOWN = 0.5
_SPLITS = (4, 12, 36)
"""Within a lineage."""
_SHARED_BY_LINEAGES, _OWN_CHANGES_OF_A_LINEAGE = 1 / 3, (100, 300)
_PRIOR_WEIGHT = 0.02
"""Of all the relatives together."""
_BACK_MUTATION = 0.005
_SURE = 0.95
_AFTER_THE_NAME = re.compile(r",| (complete|partial|mitochondri|isolate|voucher|haplo)", re.I)


@dataclass(frozen=True)
class Relative:
    name: str
    lineage: str
    bases: NDArray[np.uint8]
    """By site of the reference; unknown where it has none."""
    is_modern: bool
    """The tree already has its lineage."""


def read_relatives(path: PathLike, reference: str, prior: GenomePrior) -> list[Relative]:
    """A record's lineage is the name in its title: `>NC_011137.1 Neanderthal`."""
    relatives: list[Relative] = []
    for record in read_fasta(path):
        sequence = rotate_to(record.sequence, reference)
        if (places := places_on(sequence, reference, _MAX_DIVERGENCE)) is None:
            raise InputError(
                f"{path}: {record.name} is no whole genome within {_MAX_DIVERGENCE:.0%} of the "
                "reference, as a relative must be"
            )
        bases = np.full(len(reference), UNKNOWN, np.uint8)
        bases[places[places >= 0]] = encode(sequence)[places >= 0]
        if (known := bases != UNKNOWN).mean() < _MIN_KNOWN:
            raise InputError(f"{path}: over half of the bases of {record.name} are unknown")
        divergence = np.mean((bases != prior.root)[known])
        lineage = _AFTER_THE_NAME.split(record.description)[0].strip() or record.name
        is_modern = bool(prior.names and divergence < _LINEAGE_WIDTH)
        relatives.append(Relative(record.name, lineage, bases, is_modern))
        if sum(not one.is_modern for one in relatives) > MAX_RELATIVES:
            raise InputError(f"{path}: over the limit of {MAX_RELATIVES} relatives")
    return relatives


def with_relatives(prior: GenomePrior, relatives: Sequence[Relative]) -> GenomePrior:
    paths = [_changes(one.bases, prior.root) for one in relatives if not one.is_modern]
    carriers = Counter(change for path in paths for change in path)
    splits = [(path, split, split) for split in _SPLITS for path in paths]
    splits += [
        (path, round(len(path) * (1 - _SHARED_BY_LINEAGES)), own)
        for own in _OWN_CHANGES_OF_A_LINEAGE
        for path in paths
    ]
    outgroups = [
        Outgroup(
            divergence=own / len(prior.root),
            weight=_PRIOR_WEIGHT / len(splits),
            changes=list(_inherited(path, carriers, split)),
        )
        for path, split, own in splits
    ]
    return replace(prior, outgroups=[*prior.outgroups, *outgroups])


def _changes(bases: NDArray[np.uint8], root: NDArray[np.uint8]) -> list[tuple[int, int]]:
    sites = np.flatnonzero((bases != root) & (bases != UNKNOWN))
    return list(zip(sites.tolist(), bases[sites].tolist(), strict=True))


def _inherited(
    path: list[tuple[int, int]], carriers: Counter[tuple[int, int]], split: int
) -> Iterator[tuple[int, int, float]]:
    """Each change's site and base, and the probability that a lineage which left there has it."""
    ages = np.array([carriers[change] for change in path], int)
    alike = np.bincount(ages)
    probabilities = np.clip((np.cumsum(alike)[ages] - split) / alike[ages], 0, 1)
    # The order is not certain, since a hot spot changes on several branches.
    probabilities = np.clip(probabilities, 1 / (2 + split), 1 - _BACK_MUTATION)
    for (site, base), probability in zip(path, probabilities.tolist(), strict=True):
        yield site, base, probability


def nearest_relative(
    posteriors: NDArray[np.float64], off_tree: float, relatives: Sequence[Relative]
) -> tuple[str | None, NearestGenome | None]:
    """A person's lineage if it is sure, and the relative with the fewest expected differences."""
    if not relatives:
        return None, None
    known = [np.flatnonzero(one.bases != UNKNOWN) for one in relatives]
    differences = [
        float((1 - posteriors[sites, one.bases[sites]]).sum())
        for one, sites in zip(relatives, known, strict=True)
    ]
    distances = np.divide(differences, [len(sites) for sites in known])
    best = int(np.argmin(distances))
    relative = relatives[best]
    nearest = NearestGenome(relative.name, relative.lineage, round(differences[best]))
    if off_tree < 1 - _SURE:
        return (relative.lineage if relative.is_modern else MODERN), nearest
    is_sure = off_tree > _SURE and not relative.is_modern and distances[best] < _LINEAGE_WIDTH
    return (relative.lineage if is_sure else None), nearest
