"""Counts the library's substitutions and lengths in the core, and turns them into rates."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars._core import damage as core
from adnars.alignments.file import (
    MIN_LENGTH,
    MIN_MAPPING_QUALITY,
    Alignments,
    Filters,
    ReadCounts,
    Selection,
)
from adnars.deamination.ends import MASKED, LibraryKind, contamination_from_damage, library_kind
from adnars.errors import InputError
from adnars.formats.profile import SUBSTITUTIONS, format_profile
from adnars.options import PathLike, require_range, thread_count
from adnars.outputs import Outputs
from adnars.references.lookup import Reference, bundled_for, is_mitochondrial
from adnars.summary import Estimate, Notice

MAX_MOLECULES = 2_000_000
_LEAST_MOLECULES = 100

Rates: TypeAlias = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class DamageResult:
    """Rates are keyed like `"C>T"`, on the molecule's strand; entry 0 is the end's last base."""

    library: LibraryKind
    contamination: Estimate
    """contDeam's share of molecules, from damage alone."""
    five_prime: Rates
    three_prime: Rates
    conditional_five_prime: Rates
    """In the molecules whose other end is deaminated."""
    conditional_three_prime: Rates
    lengths: NDArray[np.int64]
    """Whole molecules, by their length."""
    median_length: int | None
    reads: ReadCounts
    warnings: list[Notice]


def profile_damage(
    bam: PathLike,
    *,
    output: PathLike | None = None,
    reference: PathLike | None = None,
    contig: str | None = None,
    min_base_quality: int = 0,
    min_mapping_quality: int = MIN_MAPPING_QUALITY,
    min_length: int = MIN_LENGTH,
    keep_duplicates: bool = False,
    max_molecules: int = MAX_MOLECULES,
    threads: int | None = None,
) -> DamageResult:
    """Profile the damage in a BAM, SAM or CRAM file, from its first `max_molecules` molecules.

    Without `reference`, the human mitochondrion is compared with the bundled sequence, and any
    other contig with what its MD tags say. With `output`, the files `OUTPUT.*` are written.
    """
    options = dict(locals())
    require_range("min_base_quality", min_base_quality, 0, 93)
    require_range("max_molecules", max_molecules, 1, 10**12)
    filters = Filters(min_mapping_quality, min_length, keep_duplicates)
    with Alignments(bam, thread_count(threads)) as alignments:
        selection = _select(alignments, filters, reference, contig)
        source = alignments.source(selection)
        tally, counts = core.tally(
            source, selection, min_base_quality, max_molecules, alignments.threads
        )
    reads = ReadCounts.of(counts)
    reads.require_fit(bam, reference or "the bundled one, or the MD tags")
    if reads.used and reads.without_template == reads.used:
        raise InputError(
            f"{bam}: the reads have no MD tags, so --reference must hold their contigs"
        )
    result = _interpret(tally, reads, max_molecules)
    if output is not None:
        with Outputs(output, [bam, reference]) as outputs:
            outputs.write_text("5p.prof", format_profile(result.five_prime))
            outputs.write_text("3p.prof", format_profile(result.three_prime))
            outputs.write_text("conditional.5p.prof", format_profile(result.conditional_five_prime))
            outputs.write_text(
                "conditional.3p.prof", format_profile(result.conditional_three_prime)
            )
            outputs.write_summary("damage", options, result)
    return result


def _select(
    alignments: Alignments, filters: Filters, path: PathLike | None, name: str | None
) -> Selection:
    contigs = alignments.contigs
    chosen = alignments.contig(name) if name else contigs[0] if len(contigs) == 1 else None
    circular = chosen is not None and is_mitochondrial(*chosen.names)
    reference = Reference(path, alignments) if path is not None else None
    if reference:
        reference.require_any()

    def letters(number: int) -> bytes | None:
        contig = contigs[number]
        if reference:
            sequence = reference.sequence_for(contig, circular=circular)
        else:
            # A longer contig may be elongated, or another species: only its MD tags can say.
            fitting = [
                bases for bases in bundled_for(contig).values() if len(bases) == contig.length
            ]
            sequence = fitting[0] if fitting else None
        return sequence.encode() if sequence else None

    indexed_fasta = reference.indexed_fasta if reference else None
    return Selection(
        filters, letters, chosen.number if chosen else None, None, circular, indexed_fasta
    )


def _interpret(tally: "core.Tally", reads: ReadCounts, max_molecules: int) -> DamageResult:
    lengths = np.trim_zeros(tally["lengths"].astype(np.int64), "b")
    median = int(np.searchsorted(lengths.cumsum(), lengths.sum() / 2)) if lengths.size else None
    library = library_kind(tally)
    warnings = reads.notices()
    if library == MASKED:
        message = "The reads' ends are masked or clipped, and no damage is seen further in."
        warnings.append(Notice("no_damage", message))
    elif reads.molecules < _LEAST_MOLECULES or library.udg == "unknown":
        message = f"Too little data: {reads.molecules:,} molecules cannot show a damage pattern."
        warnings.append(Notice("too_little_data", message))
    elif library.udg == "full":
        message = "No damage is seen: the library had full UDG treatment, or is not ancient."
        warnings.append(Notice("no_damage", message))
    if reads.without_template:
        message = (
            f"{reads.without_template:,} reads have no MD tag or reference, and gave only lengths."
        )
        warnings.append(Notice("no_template", message))
    if reads.molecules >= max_molecules:
        message = f"Only the first {reads.molecules:,} molecules were read (--max-molecules)."
        warnings.append(Notice("sampled", message))
    return DamageResult(
        library=library,
        contamination=contamination_from_damage(tally),
        five_prime=_rates(tally["substitutions"][0]),
        three_prime=_rates(tally["substitutions"][1]),
        conditional_five_prime=_rates(tally["conditional"][0]),
        conditional_three_prime=_rates(tally["conditional"][1]),
        lengths=lengths,
        median_length=median,
        reads=reads,
        warnings=warnings,
    )


def _rates(counts: NDArray[np.uint64]) -> Rates:
    with np.errstate(invalid="ignore"):
        rates = counts / counts.sum(axis=2, keepdims=True)
    return {name: rates[:, "ACGT".index(name[0]), "ACGT".index(name[2])] for name in SUBSTITUTIONS}
