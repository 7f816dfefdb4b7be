"""Counts the library's substitutions and lengths in the core, and turns them into rates."""

import numpy as np
from numpy.typing import NDArray

from adnars._core import damage as core
from adnars.alignments.file import (
    Alignments,
    Filters,
    ReadCounts,
    Selection,
)
from adnars.damage.options import Options
from adnars.damage.result import DamageResult, Rates
from adnars.deamination.ends import MASKED, contamination_from_damage, library_kind
from adnars.errors import InputError
from adnars.formats.profile import SUBSTITUTIONS, format_profile
from adnars.options import PathLike, stage, thread_count
from adnars.outputs import Outputs
from adnars.references.lookup import Reference, bundled_for, is_mitochondrial
from adnars.summary import Notice

_LEAST_MOLECULES = 100


@stage(Options)
def profile_damage(options: Options) -> DamageResult:
    """Profile the damage in a BAM, SAM or CRAM file, from its first `max_molecules` molecules.

    Without `reference`, the human mitochondrion is compared with the bundled sequence, and any
    other contig with what its MD tags say. With `output`, the files `OUTPUT.*` are written.
    """
    bam, reference = options.bam, options.reference
    with Alignments(bam, thread_count(options.threads)) as alignments:
        selection = _select(alignments, options, reference, options.contig)
        source = alignments.source(selection)
        tally, counts = core.tally(
            source, selection, options.min_base_quality, options.max_molecules, alignments.threads
        )
    reads = ReadCounts.of(counts)
    reads.require_fit(bam, reference or "the bundled one, or the MD tags")
    if reads.used and reads.without_template == reads.used:
        raise InputError(
            f"{bam}: the reads have no MD tags, so --reference must hold their contigs"
        )
    result = _interpret(tally, reads, options.max_molecules)
    if options.output is not None:
        with Outputs(options.output, [bam, reference]) as outputs:
            outputs.write_text("5p.prof", format_profile(result.five_prime))
            outputs.write_text("3p.prof", format_profile(result.three_prime))
            outputs.write_text("conditional.5p.prof", format_profile(result.conditional_five_prime))
            outputs.write_text(
                "conditional.3p.prof", format_profile(result.conditional_three_prime)
            )
            outputs.write_summary("damage", options.given(), result)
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
