"""Finds the genomes nearest to the molecules, to take the reference's place as their guide."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars._core.consensus import Noise, Track
from adnars.consensus.loading import Stretch
from adnars.consensus.model import NO_INDELS, Divergence
from adnars.consensus.options import Options
from adnars.consensus.published.imputation import consensus_of_nearest, distance
from adnars.dna import UNKNOWN, encode, places_on, rotate_to
from adnars.errors import InputError
from adnars.formats.fasta import FastaRecord, read_fasta
from adnars.options import PathLike
from adnars.summary import Notice
from adnars.wording import some_names

_UNRELATED = Divergence(0.25, 0.5)
_UNGUIDED_ERROR = 0.05
"""One good read passes, unless damage could have made its base."""
_MOST_DIVERGENCE = 0.25
_LONGEST_TO_ALIGN = 500_000
_GAP_COST = 4
"""In substitutions: an inserted base, with the deletion that makes up for it."""
_ALREADY_ALIGNED = 0.05
"""A long genome of the reference's length that differs less is taken site by site."""


@dataclass(frozen=True)
class Choice:
    names: list[str | None]
    """By stretch; `None` where no relative fits and the reference stays."""
    warnings: list[Notice]


def follow_nearest(
    stretches: list[Stretch], path: PathLike, options: Options, threads: int
) -> Choice:
    relatives = read_fasta(path)
    unused = dict.fromkeys(relative.name for relative in relatives)
    choice = Choice([], [])
    for stretch in stretches:
        reference = stretch.guide.copy()
        placed = {one.name: _on_reference(one, stretch, reference) for one in relatives}
        fitting = {name: genome for name, genome in placed.items() if genome is not None}
        if not fitting:
            choice.names.append(None)
            continue
        unused = {name: None for name in unused if name not in fitting}
        seen = _initial_estimate(stretch, threads)
        guide, used = consensus_of_nearest(
            seen, list(fitting.values()), options.nearest, options.nearest_window, options.distance
        )
        stretch.follow(guide)
        choice.names.append(name := ", ".join(list(fitting)[at] for at in used))
        if distance(seen, reference, options.distance) < distance(seen, guide, options.distance):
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


def _initial_estimate(stretch: Stretch, threads: int) -> NDArray[np.uint8]:
    """The bases that the molecules show with no help from any genome, and `N` elsewhere."""
    seen, noise = np.full_like(stretch.guide, UNKNOWN), Noise()

    def read(track: Track) -> None:
        calls, (start, end) = track.call(noise, _UNRELATED, NO_INDELS, threads), track.own
        sure = np.where(calls.errors() < _UNGUIDED_ERROR, calls.bases(), UNKNOWN)
        seen[start:end] = sure[start - track.offset : end - track.offset]

    stretch.visit(read)
    return seen


def _on_reference(
    relative: FastaRecord, stretch: Stretch, reference: NDArray[np.uint8]
) -> NDArray[np.uint8] | None:
    """The relative's base at each site, and the reference's where it has none."""
    sequence, size = relative.sequence, len(reference)
    if size > _LONGEST_TO_ALIGN:
        if len(sequence) != size:
            return None
        bases = encode(sequence)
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
    if len(bases) == size:
        # Edit distance takes two gaps for two neighbouring substitutions; a gap is rarer.
        with_gaps = np.count_nonzero(bases[known] != reference[places[known]])
        with_gaps += _GAP_COST * np.count_nonzero(places < 0)
        if np.count_nonzero((bases != reference) & (bases != UNKNOWN)) <= with_gaps:
            return np.where(bases == UNKNOWN, reference, bases)
    guide[places[known]] = bases[known]
    return guide
