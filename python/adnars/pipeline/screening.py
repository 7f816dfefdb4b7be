"""What a whole-genome BAM says of a library: how much of it maps, and whether more would help."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from adnars.alignments.file import Alignments
from adnars.alignments.index import unplaced_records
from adnars.alignments.selection import Filters, Windows
from adnars.coverage.sampling import cover, spread
from adnars.dedup.complexity import new_molecules
from adnars.dedup.earlier import is_deduplicated
from adnars.outputs import Outputs
from adnars.references.contigs import nuclear
from adnars.references.lookup import Reference
from adnars.summary import Notice

_MIN_MAPPING_QUALITY = 30
_MOST_BYTES, _PLACES = 300_000_000, 300
"""Of a larger indexed file, about this much is read, at this many places."""


@dataclass(frozen=True)
class Screening:
    """`None` is what the files cannot tell."""

    endogenous_share: float | None
    endogenous_share_filtered: float | None
    duplication_rate: float | None
    nuclear_depth: float
    new_molecules_2x: int | None
    new_molecules_10x: int | None
    warnings: list[Notice]


@dataclass(frozen=True)
class _Census:
    """In molecules."""

    offered: float | None
    mapped: float
    confident: float
    duplicates: float
    nuclear_depth: float


def screen(
    bam: Path,
    *as_mapped: Path,
    output: Path,
    threads: int,
    reference: Path | None = None,
    keep_duplicates: bool = False,
    offered: Sequence[float | None] = (),
    libraries: Sequence[tuple[int, int]] = (),
) -> None:
    """`bam` is the one that is analysed, and `as_mapped` those that it was made from.

    `offered` has the molecules that were mapped for each of those, where the run did it.
    `libraries` has the templates and the distinct molecules that `dedup` found in each.
    """
    filters = Filters(min_mapping_quality=_MIN_MAPPING_QUALITY, keep_duplicates=keep_duplicates)
    counted = {path: _count(path, filters, reference, threads) for path in {bam, *as_mapped}}
    final, parts = counted[bam], [counted[path] for path in as_mapped]
    totals = [
        part.offered if known is None else known for part, known in zip(parts, offered, strict=True)
    ]
    total = 0 if None in totals else sum(filter(None, totals))
    if not libraries and final.duplicates:
        libraries = [(round(final.mapped), round(final.mapped - final.duplicates))]
    templates = sum(library[0] for library in libraries)
    result = Screening(
        endogenous_share=sum(part.mapped for part in parts) / total if total else None,
        endogenous_share_filtered=sum(part.confident for part in parts) / total if total else None,
        duplication_rate=1 - sum(one[1] for one in libraries) / templates if templates else None,
        nuclear_depth=final.nuclear_depth,
        new_molecules_2x=new_molecules(libraries, 2),
        new_molecules_10x=new_molecules(libraries, 10),
        warnings=[],
    )
    with Outputs(output, [bam, *as_mapped]) as outputs:
        outputs.write_summary(
            "screen", {"bam": bam, "as_mapped": as_mapped, **filters.given()}, result
        )


def _count(path: Path, filters: Filters, fasta: Path | None, threads: int) -> _Census:
    with Alignments(path, threads) as alignments:
        contigs, own = alignments.contigs, nuclear(alignments.contigs)
        part = min(_MOST_BYTES / path.stat().st_size, 1) if alignments.can_seek else 1
        # A CRAM's index has no counts, so there the windows go by length.
        by_length = alignments.is_cram or part == 1
        weights = (
            [contig.length for contig in contigs] if by_length else alignments.mapped_records()
        )
        windows = Windows.of([(contig.number, 0, contig.length) for contig in contigs])
        if part < 1:
            windows = spread(contigs, weights, _PLACES, part)
        reference = Reference(fasta, alignments) if fasta and alignments.is_cram else None
        found = cover(alignments, filters, reference, windows, seek=part < 1)
        is_thinned = not found.duplicates and is_deduplicated(path, alignments)
    sampled = int((windows.ends - windows.starts).sum()) if by_length else found.records
    scale = sum(weights) / max(sampled, 1)
    unplaced = None if alignments.is_cram else unplaced_records(path)
    unmapped = found.unmapped * scale
    if part < 1:
        unmapped += (unplaced or 0) * (found.mapped / found.records if found.records else 1)
    has_unmapped = bool(found.unmapped and part == 1 if unplaced is None else unplaced)
    bases = int(found.bases[np.isin(windows.contigs, [contig.number for contig in own])].sum())
    return _Census(
        offered=found.mapped * scale + unmapped if has_unmapped and not is_thinned else None,
        mapped=found.mapped * scale,
        confident=found.confident * scale,
        duplicates=found.duplicates * scale,
        nuclear_depth=bases * scale / max(sum(contig.length for contig in own), 1),
    )
