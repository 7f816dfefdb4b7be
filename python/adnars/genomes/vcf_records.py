"""A called genome as VCF records and a mask, from which `bcftools consensus` makes it again.

bcftools skips a record that overlaps another, or whose REF touches a masked site. So changes that
share a base become one record, and a record that must be applied spells its own Ns, in place of
the mask.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from adnars.dna import LETTERS, encode
from adnars.formats.vcf import MaskedVariant, Variant
from adnars.genomes.called import MAX_QUALITY, CalledGenome, Indel


@dataclass(frozen=True)
class _Change:
    start: int
    end: int
    """The sites of its REF, zero-based and half-open."""
    quality: int
    depth: int
    inserted: str = ""
    before: int = 0
    """The site that the inserted bases precede."""


@dataclass(frozen=True)
class MaskedRecords:
    records: list[Variant]
    mask: NDArray[np.bool_]
    """By site of the reference."""


def vcf_records(genome: CalledGenome, contig: str, offset: int = 0) -> list[Variant]:
    """The covered differences at any quality, in order, with no two on one base."""
    genome = replace(genome, indels=[indel for indel in genome.indels if not indel.imputed])
    letters = _likeliest_letters(genome)
    records = (
        _record(genome, contig, offset, group, _spell(letters, group, 0), group)
        for group in _overlapping(_changes(genome))
    )
    return [record for record in records if record.alternative != record.reference]


def masked_records(genome: CalledGenome, contig: str, min_quality: int) -> MaskedRecords:
    """What turns the reference into `genome.masked_sequence(min_quality)`."""
    masked = genome.masked_letters(min_quality)
    mask, letters = masked == ord("N"), masked.tobytes().decode()
    likeliest_letters, records = _likeliest_letters(genome), []
    for group in _overlapping(_changes(genome)):
        likeliest = _spell(likeliest_letters, group, 0)
        # The mask can hide an unsure base or deletion, but cannot insert an N.
        applied = [one for one in group if one.quality >= min_quality or one.inserted]
        spelled = _spell(letters, group, min_quality) if applied else likeliest
        record = _record(genome, contig, 0, group, spelled, applied or group)
        if spelled == record.reference:
            continue
        if applied:
            mask[slice(*_span(group))] = False
        if spelled != likeliest:
            record = MaskedVariant(**vars(record), likeliest=likeliest)
        records.append(record)
    return MaskedRecords(records, mask)


def _likeliest_letters(genome: CalledGenome) -> str:
    """By site: the reference's where unread, `-` where deleted."""
    reference = np.frombuffer(genome.reference.encode(), np.uint8)
    letters = np.where(genome.covered, LETTERS.take(genome.bases), reference)
    letters[_deleted(genome)] = ord("-")
    return letters.tobytes().decode()


def _deleted(genome: CalledGenome) -> NDArray[np.bool_]:
    deleted = np.zeros(len(genome.reference), np.bool_)
    deleted[list(genome.spacers)] = True
    for indel in genome.indels:
        deleted[indel.position : indel.position + indel.deleted] = True
    return deleted


def _changes(genome: CalledGenome) -> Iterator[_Change]:
    deleted = _deleted(genome)
    spacer = Indel(0, 1, "", MAX_QUALITY, 0)
    spacers = (replace(spacer, position=at, depth=int(genome.depths[at])) for at in genome.spacers)
    for indel in (*genome.indels, *spacers):
        start, end = indel.position - 1, indel.position + indel.deleted
        if start < 0:
            # With no base before it, VCF takes the first that is left after it.
            start, end = 0, max(end, int(deleted.argmin()) + 1)
        yield _Change(start, end, indel.quality, indel.depth, indel.inserted, indel.position)
    differs = genome.covered & (genome.bases != encode(genome.reference)) & ~deleted
    for site in np.flatnonzero(differs).tolist():
        yield _Change(site, site + 1, int(genome.qualities[site]), int(genome.depths[site]))


def _overlapping(changes: Iterator[_Change]) -> list[list[_Change]]:
    groups: list[list[_Change]] = []
    end = 0
    for change in sorted(changes, key=lambda change: change.start):
        if change.start >= end:
            groups.append([])
        groups[-1].append(change)
        end = max(end, change.end)
    return groups


def _span(group: Sequence[_Change]) -> tuple[int, int]:
    return group[0].start, max(change.end for change in group)


def _spell(letters: str, group: Sequence[_Change], min_quality: int) -> str:
    at, end = _span(group)
    parts = []
    for one in sorted((one for one in group if one.inserted), key=lambda one: one.before):
        inserted = one.inserted if one.quality >= min_quality else "N" * len(one.inserted)
        parts += [letters[at : one.before], inserted]
        at = one.before
    return "".join([*parts, letters[at:end]]).replace("-", "")


def _record(
    genome: CalledGenome,
    contig: str,
    offset: int,
    group: Sequence[_Change],
    alternative: str,
    stated: Sequence[_Change],
) -> Variant:
    """It is as sure as the least sure of the changes that it states."""
    start, end = _span(group)
    weakest = min(stated, key=lambda change: change.quality)
    old = genome.reference[start:end]
    return Variant(contig, offset + start + 1, old, alternative, weakest.quality, weakest.depth)
