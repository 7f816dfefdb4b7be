"""Counts the library's substitutions and lengths in the core, and turns them into rates."""

from contextlib import ExitStack
from dataclasses import dataclass, replace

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
from adnars.damage.libraries import Counted, count, nuclear_share
from adnars.damage.model import Model, model_of
from adnars.damage.options import Options
from adnars.damage.result import CpgRates, DamageResult, LibraryDamage, Rates
from adnars.damage.rewriting import rewrite, targets
from adnars.deamination.cpg import Contexts
from adnars.deamination.ends import CLIPPED, MASKED
from adnars.deamination.published.contdeam import contamination_from_damage
from adnars.errors import InputError
from adnars.formats.profile import SUBSTITUTIONS, format_profile
from adnars.options import stage, thread_count
from adnars.outputs import Outputs
from adnars.references.contigs import is_mitochondrial, is_whole_genome, nuclear
from adnars.references.lookup import Reference, unnamed_references
from adnars.summary import Notice

_LEAST_MOLECULES = 100
_CHANGES = ("C>T", "G>A")
_PLACES = 24
_CRAM_BYTES = 25
"""About what an ancient read takes."""


@dataclass(frozen=True)
class Request:
    min_quality: int
    most: int | None
    organelles: list[int]


@stage(Options)
def profile_damage(options: Options) -> DamageResult:
    """Profile the damage in a BAM, SAM or CRAM file, from about `max_molecules` molecules at most.

    Without `reference`, the human mitochondrion is compared with the bundled sequence, and any
    other contig with what its MD tags say. With `output`, the files `OUTPUT.*` are written.
    """
    with ExitStack() as stack:
        alignments = stack.enter_context(Alignments(options.bam, thread_count(options.threads)))
        selection, windows = _select(alignments, options), _sample(alignments, options)
        if options.output is not None:
            outputs = stack.enter_context(Outputs(options.output, [options.bam, options.reference]))
        wanted = targets(options, outputs) if options.writes_reads else []
        survey, names = _survey(alignments, selection, windows, options)
        reads = _checked(ReadCounts.of(*survey.counts), options)
        has_nucleus = is_whole_genome(alignments.contigs) and (
            not options.contig or selection.contig not in _organelles(alignments)
        )
        whole, libraries = _count(survey, names, alignments.threads, has_nucleus=has_nucleus)
        found = [library.found for library in libraries.values()]
        result = _interpret(whole, reads, options.max_molecules, sampled=windows is not None)
        result.warnings.extend(_uneven_notice(found))
        if wanted:
            own = {
                number: model_of(library, options.mask()) for number, library in libraries.items()
            }
            # For a library that the sample did not meet.
            pooled = model_of(whole, options.mask())
            models = [own.get(number, pooled) for number in range(len(names))]
            # With one contig, too, the unmapped reads are written.
            selection = selection if options.contig else replace(selection, contig=None)
            result.written.extend(
                rewrite(alignments, selection, models, it, outputs) for it in wanted
            )
            found = list(map(_with_mask, found, own.values()))
        share, least = nuclear_share(found) if has_nucleus else (None, None)
        result = replace(
            result, libraries=found, nuclear_contamination=share, least_nuclear_contamination=least
        )
        if options.output is not None:
            _write(outputs, options, result)
    return result


def _write(outputs: Outputs, options: Options, result: DamageResult) -> None:
    outputs.write_text("5p.prof", format_profile(result.five_prime))
    outputs.write_text("3p.prof", format_profile(result.three_prime))
    outputs.write_text("conditional.5p.prof", format_profile(result.conditional_five_prime))
    outputs.write_text("conditional.3p.prof", format_profile(result.conditional_three_prime))
    outputs.write_summary("damage", options.given(), result)


def _survey(
    alignments: Alignments, selection: Selection, windows: Windows | None, options: Options
) -> tuple[core.Survey, list[str | None]]:
    """With the libraries' names."""
    most: int | None = options.max_molecules
    if windows is not None and alignments.is_cram:
        # What is converted is the sample, and all of it is read.
        selection, windows, most = replace(selection, windows=windows.rows()), None, None
    source = alignments.source(selection)
    if source.indexed and sum(source.mapped_records(1)) <= options.max_molecules:
        most = None
    request = Request(options.min_base_quality, most, _organelles(alignments))
    return core.Survey(source, selection, windows, request, alignments.threads), source.libraries


def _organelles(alignments: Alignments) -> list[int]:
    own = {contig.number for contig in nuclear(alignments.contigs)}
    return [number for number in range(len(alignments.contigs)) if number not in own]


def _checked(reads: ReadCounts, options: Options) -> ReadCounts:
    reads.require_fit(options.bam, options.reference or "the bundled one, or the MD tags")
    if reads.used and reads.without_template == reads.used:
        raise InputError(
            f"{options.bam}: the reads have no MD tags, so --reference must hold their contigs"
        )
    return reads


def _count(
    survey: core.Survey, names: list[str | None], threads: int, *, has_nucleus: bool
) -> tuple[Counted, dict[int, Counted]]:
    """All the molecules, and by its number each library that has any."""
    libraries = {
        number: count(survey, number, names[number], has_nucleus=has_nucleus, threads=threads)
        for number in sorted({part.library for part in survey.parts})
    }
    if len(libraries) == 1:
        return next(iter(libraries.values())), libraries
    return count(survey, None, None, has_nucleus=False, threads=threads), libraries


def _with_mask(library: LibraryDamage, model: Model) -> LibraryDamage:
    elsewhere, at_cpg = np.reshape(model.masked, (2, -1)).tolist()
    names = [f"{end} {change}" for end in ("5'", "3'") for change in _CHANGES]
    masked = {name: bases for name, bases in zip(names, elsewhere, strict=True) if bases}
    for name, bases in zip(names, at_cpg, strict=True):
        if bases > masked.get(name, 0):
            masked[f"{name} at CpG"] = bases
    return replace(library, masked_ends=masked)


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


def _interpret(whole: Counted, reads: ReadCounts, most: int, *, sampled: bool) -> DamageResult:
    tally, library = whole.tally, whole.found.kind
    lengths = np.trim_zeros(tally.lengths.astype(np.int64), "b")
    warnings = reads.notices()
    if whole.is_clipped and library != MASKED:
        message = (
            "Many reads are clipped, and their clipped bases could not be compared with the "
            "reference. An aligner clips damaged ends most, so the damage may be understated: give "
            "--reference, or trim the adapters."
        )
        warnings.append(Notice("clipped_ends", message))
    if library == MASKED:
        message = "The reads' ends are masked or clipped, and no damage is seen further in."
        warnings.append(Notice("no_damage", message))
    elif reads.molecules < _LEAST_MOLECULES or (library.udg == "unknown" and library != CLIPPED):
        message = f"Too little data: {reads.molecules:,} molecules cannot show a damage pattern."
        warnings.append(Notice("too_little_data", message))
    elif library.udg == "full" and not library.cpg_only:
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
        contamination=whole.found.contamination,
        five_prime=_rates(tally.substitutions[0]),
        three_prime=_rates(tally.substitutions[1]),
        conditional_five_prime=_rates(tally.conditional[0]),
        conditional_three_prime=_rates(tally.conditional[1]),
        lengths=lengths,
        median_length=whole.found.median_length,
        reads=reads,
        warnings=warnings,
        least_contamination=whole.found.least_contamination,
        contdeam=contamination_from_damage(tally),
        five_prime_damage=whole.found.five_prime_damage,
        three_prime_damage=whole.found.three_prime_damage,
        cpg=_cpg_rates(whole.contexts) if whole.contexts else None,
    )


def _uneven_notice(libraries: list[LibraryDamage]) -> list[Notice]:
    message = (
        "The ancient molecules differ in their damage, which looks much like contamination. The "
        "estimate allows for it, and the interval's top does not."
    )
    return [Notice("uneven_damage", message)] * any(it.uneven_damage for it in libraries)


def _cpg_rates(contexts: Contexts) -> CpgRates:
    with np.errstate(invalid="ignore"):
        ends = [end[..., 0] / end[..., 1] for end in (*contexts.at_cpg, *contexts.elsewhere)]
    return CpgRates(*(dict(zip(_CHANGES, rates.T, strict=True)) for rates in ends))


def _rates(counts: NDArray[np.uint64]) -> Rates:
    with np.errstate(invalid="ignore"):
        rates = counts / counts.sum(axis=2, keepdims=True)
    return {name: rates[:, "ACGT".index(name[0]), "ACGT".index(name[2])] for name in SUBSTITUTIONS}
