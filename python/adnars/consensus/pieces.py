"""The core's calls on one track, as sequences, variants and sites."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core.consensus import Track
from adnars.consensus.loading import Stretch
from adnars.consensus.result import Sites
from adnars.formats.vcf import Variant
from adnars.genomes.called import CalledGenome, Indel, phred
from adnars.genomes.vcf_records import vcf_records

if TYPE_CHECKING:
    from adnars._core.consensus import Calls

_SPACER_REACH = 3
"""An aligner may put the deletion of a spacer this far from it."""


@dataclass
class Piece:
    """A part of a contig's consensus."""

    start: int
    """Its first site, counted from 1."""
    sequence: bytearray = field(default_factory=bytearray)
    masked_sequence: bytearray = field(default_factory=bytearray)
    qualities: bytearray = field(default_factory=bytearray)
    variants: list[Variant] = field(default_factory=list)
    vcf_records: list[Variant] = field(default_factory=list)
    imputed: int = 0
    covered: int = 0
    bases_read: int = 0
    same_end_pairs: NDArray[np.int64] = field(default_factory=lambda: np.zeros(2, np.int64))

    def extend(self, following: "Piece") -> None:
        """In place, so that a long genome is held once."""
        self.sequence += following.sequence
        self.masked_sequence += following.masked_sequence
        self.qualities += following.qualities
        self.variants += following.variants
        self.vcf_records += following.vcf_records
        self.imputed += following.imputed
        self.covered += following.covered
        self.bases_read += following.bases_read
        self.same_end_pairs += following.same_end_pairs


def describe(
    calls: "Calls", track: Track, stretch: Stretch, min_quality: int
) -> tuple[Piece, Sites]:
    name, offset = stretch.contig.name, track.offset
    errors, entropies, depths = calls.errors(), calls.entropies(), calls.depths()
    indels = _indels(calls, stretch.spacers, errors, entropies)
    reference = stretch.reference[offset : offset + len(depths)]
    bases, counts, seen = calls.bases(), calls.counts(), depths > 0
    if stretch.study is not None:
        # A study can outweigh a poor read, but its base is then no more seen than in a hole.
        seen &= np.take_along_axis(counts, bases[:, None].clip(max=3), axis=1)[:, 0] > 0
    whole = CalledGenome(reference, bases, phred(errors), depths, seen, indels, stretch.spacers)
    start, end = max(track.own[0], stretch.wanted[0]), min(track.own[1], stretch.wanted[1])
    wanted = slice(start - offset, end - offset)
    genome = whole.part(wanted.start, wanted.stop)
    spelling, letters = genome.spelling(), genome.cased_letters()
    read = genome.depths > 0
    variants = whole.variants(name, offset)
    # A substitution comes before the indel that is anchored on it.
    variants.sort(key=lambda one: (one.position, len(one.reference) + len(one.alternative)))
    piece = Piece(
        start=start + 1,
        sequence=bytearray(spelling.letters),
        masked_sequence=bytearray(spelling.masked(min_quality)),
        qualities=bytearray(spelling.qualities),
        variants=[one for one in variants if start < one.position <= end],
        vcf_records=[
            one for one in vcf_records(whole, name, offset) if start < one.position <= end
        ],
        imputed=int(np.count_nonzero(spelling.unread)),
        covered=int(np.count_nonzero(read | (letters == ord("-")))) if read.any() else 0,
        bases_read=int(genome.depths.sum()),
        same_end_pairs=np.array(track.same_end_pairs),
    )
    return piece, Sites(
        reference=np.frombuffer(genome.reference.encode(), "S1"),
        counts=counts[wanted],
        depths=genome.depths,
        bases=letters.view("S1"),
        errors=errors[wanted],
        qualities=genome.qualities,
        entropies=entropies[wanted],
        mixed=calls.mixed()[wanted],
    )


def _indels(
    calls: "Calls", spacers: list[int], errors: NDArray[np.float32], entropies: NDArray[np.float32]
) -> list[Indel]:
    """Also gives the deleted sites their deletion's error and entropy."""
    indels = []
    for call in calls.indels():
        position, end, error = call.position, call.position + call.deleted, call.error
        near_spacer = any(abs(position - spacer) <= _SPACER_REACH for spacer in spacers)
        if near_spacer and call.deleted == 1 and not call.inserted:
            continue
        errors[position:end], entropies[position:end] = error, _entropy(error)
        if call.deleted:
            # A sequence has no place for a deletion's error but the next base.
            errors[end : end + 1] += (1 - errors[end : end + 1]) * error
        quality, *qualities = phred(np.array([error, *call.base_errors])).tolist()
        indels.append(
            Indel(
                position, call.deleted, call.inserted, quality, call.depth, qualities, call.imputed
            )
        )
    errors[spacers] = entropies[spacers] = 0
    return indels


def _entropy(error: float) -> float:
    return -sum(
        probability * float(np.log2(probability))
        for probability in (error, 1 - error)
        if probability > 0
    )
