"""Counts the library's substitutions and lengths in the core, and turns them into rates."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from adnars._core import damage as core
from adnars.alignments.file import (
    Alignments,
    ReadCounts,
    Selection,
)
from adnars.alignments.selection import Windows
from adnars.coverage.sampling import spread
from adnars.damage.options import Options
from adnars.damage.result import DamageResult, Rates
from adnars.deamination.ends import MASKED, library_kind
from adnars.deamination.published.contdeam import contamination_from_damage
from adnars.errors import InputError
from adnars.formats.profile import SUBSTITUTIONS, format_profile
from adnars.options import stage, thread_count
from adnars.outputs import Outputs
from adnars.references.contigs import is_mitochondrial, is_whole_genome
from adnars.references.lookup import Reference, unnamed_references
from adnars.summary import Notice

_LEAST_MOLECULES = 100
_PLACES = 24
_CRAM_BYTES = 25
"""About what an ancient read takes."""


@stage(Options)
def profile_damage(options: Options) -> DamageResult:
    """Profile the damage in a BAM, SAM or CRAM file, from about `max_molecules` molecules at most.

    Without `reference`, the human mitochondrion is compared with the bundled sequence, and any
    other contig with what its MD tags say. With `output`, the files `OUTPUT.*` are written.
    """
    bam, reference = options.bam, options.reference
    with Alignments(bam, thread_count(options.threads)) as alignments:
        selection, windows = _select(alignments, options), _sample(alignments, options)
        seeks, most = windows, options.max_molecules
        if windows is not None and alignments.is_cram:
            # What is converted is the sample, and all of it is read.
            selection, seeks, most = replace(selection, windows=windows.rows()), None, 2**63
        source = alignments.source(selection)
        found = core.tally(
            source, selection, seeks, options.min_base_quality, most, alignments.threads
        )
    reads = ReadCounts.of(*found.counts)
    reads.require_fit(bam, reference or "the bundled one, or the MD tags")
    if reads.used and reads.without_template == reads.used:
        raise InputError(
            f"{bam}: the reads have no MD tags, so --reference must hold their contigs"
        )
    result = _interpret(found.tally, reads, options.max_molecules, sampled=windows is not None)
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


def _sample(alignments: Alignments, options: Options) -> Windows | None:
    """Where a genome has too many reads for all to be read, and an index."""
    contigs = [alignments.contig(options.contig)] if options.contig else alignments.contigs
    if not (is_whole_genome(contigs) and alignments.can_seek):
        return None
    if alignments.is_cram:
        # Its index has no counts.
        weights = [contig.length for contig in contigs]
        size = sum(contig.length for contig in alignments.contigs)
        records = alignments.path.stat().st_size / _CRAM_BYTES * sum(weights) / size
    else:
        by_contig = alignments.mapped_records()
        records = sum(weights := [by_contig[contig.number] for contig in contigs])
    if records <= options.max_molecules:
        return None
    return spread(contigs, weights, _PLACES, options.max_molecules / records)


def _select(alignments: Alignments, options: Options) -> Selection:
    path, name = options.reference, options.contig
    contigs = alignments.contigs
    chosen = alignments.contig(name) if name else contigs[0] if len(contigs) == 1 else None
    circular = chosen is not None and is_mitochondrial(*chosen.names)
    reference = Reference(path, alignments) if path is not None else None
    if reference:
        reference.require_any()

    unnamed = (
        {}
        if reference
        else {
            contig.number: bases
            for contig in ([chosen] if chosen else contigs)
            for bases in unnamed_references(alignments, contig).values()
            # A longer contig may be elongated, or another species: only its MD tags can say.
            if len(bases) == contig.length
        }
    )

    def letters(number: int) -> bytes | None:
        sequence = unnamed.get(number)
        if reference:
            sequence = reference.sequence_for(contigs[number], circular=circular)
        return sequence.encode() if sequence else None

    indexed_fasta = reference.indexed_fasta if reference else None
    return Selection(
        options, letters, chosen.number if chosen else None, None, circular, indexed_fasta
    )


def _interpret(tally: "core.Tally", reads: ReadCounts, most: int, *, sampled: bool) -> DamageResult:
    lengths = np.trim_zeros(tally.lengths.astype(np.int64), "b")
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
    if sampled or reads.molecules >= most:
        place = "along the genome" if sampled else "from the file's start"
        message = f"Only {reads.molecules:,} molecules were read, {place} (--max-molecules)."
        warnings.append(Notice("sampled", message))
    return DamageResult(
        library=library,
        contamination=contamination_from_damage(tally),
        five_prime=_rates(tally.substitutions[0]),
        three_prime=_rates(tally.substitutions[1]),
        conditional_five_prime=_rates(tally.conditional[0]),
        conditional_three_prime=_rates(tally.conditional[1]),
        lengths=lengths,
        median_length=median,
        reads=reads,
        warnings=warnings,
    )


def _rates(counts: NDArray[np.uint64]) -> Rates:
    with np.errstate(invalid="ignore"):
        rates = counts / counts.sum(axis=2, keepdims=True)
    return {name: rates[:, "ACGT".index(name[0]), "ACGT".index(name[2])] for name in SUBSTITUTIONS}
