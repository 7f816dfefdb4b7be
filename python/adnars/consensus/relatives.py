"""Finds the genome nearest to the molecules, to take the reference's place as their guide."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars.consensus.loading import Stretch
from adnars.dna import UNKNOWN, encode, places_on, rotate_to
from adnars.errors import InputError
from adnars.formats.fasta import FastaRecord, read_fasta
from adnars.options import PathLike
from adnars.summary import Notice
from adnars.wording import some_names

_MOST_DIVERGENCE = 0.25
_LONGEST_TO_ALIGN = 500_000
_ALREADY_ALIGNED = 0.05
"""A long genome of the reference's length that differs less is taken site by site."""


@dataclass(frozen=True)
class Choice:
    names: list[str | None]
    """By stretch; `None` where no relative fits and the reference stays."""
    warnings: list[Notice]


def follow_nearest(stretches: list[Stretch], path: PathLike, threads: int) -> Choice:
    relatives = read_fasta(path)
    unused = dict.fromkeys(relative.name for relative in relatives)
    choice = Choice([], [])
    for stretch in stretches:
        seen, reference = stretch.track.unguided_bases(threads), encode(stretch.reference)
        name, nearest, least = None, reference, len(seen) + 1
        for relative in relatives:
            if (guide := _on_reference(relative, stretch, reference)) is not None:
                unused.pop(relative.name, None)
                if (distance := _distance(seen, guide)) < least:
                    name, nearest, least = relative.name, guide, distance
        stretch.track.follow(nearest)
        choice.names.append(name)
        if name is not None and _distance(seen, reference) < least:
            message = (
                f"The reads on {stretch.contig.name} are nearer to the reference than to {name}, "
                "the nearest of --relatives, which was used all the same."
            )
            choice.warnings.append(Notice("reference_is_nearer", message))
    if len(unused) == len(relatives):
        raise InputError(
            f"{path}: no record can be aligned to the reference: a relative must be a whole contig "
            f"on the same strand, within {_MOST_DIVERGENCE:.0%} of it, and over "
            f"{_LONGEST_TO_ALIGN:,} bases it must match the reference site by site"
        )
    if unused:
        message = f"Some relatives fit no contig, and were left out: {some_names(list(unused))}."
        choice.warnings.append(Notice("relatives_left_out", message))
    return choice


def _distance(seen: NDArray[np.uint8], guide: NDArray[np.uint8]) -> int:
    return int(np.count_nonzero((seen != guide) & (seen != UNKNOWN)))


def _on_reference(
    relative: FastaRecord, stretch: Stretch, reference: NDArray[np.uint8]
) -> NDArray[np.uint8] | None:
    """The relative's base at each site, and the reference's where it has none."""
    sequence, size = relative.sequence, stretch.contig_length
    if size > _LONGEST_TO_ALIGN:
        if len(sequence) != size:
            return None
        bases = encode(sequence[stretch.offset : stretch.offset + len(reference)])
        guide = np.where(bases == UNKNOWN, reference, bases)
        return guide if np.mean(guide != reference) < _ALREADY_ALIGNED else None
    if abs(len(sequence) - size) > _MOST_DIVERGENCE * size:
        return None
    if stretch.circular:
        sequence = rotate_to(sequence, stretch.reference)
    if (places := places_on(sequence, stretch.reference, _MOST_DIVERGENCE)) is None:
        return None
    bases, guide = encode(sequence), reference.copy()
    known = (places >= 0) & (bases != UNKNOWN)
    guide[places[known]] = bases[known]
    return guide
