"""Finds the mitochondrial contig and its reference, and reads its molecules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from adnars._core.alignments import Molecules
from adnars.alignments.file import Alignments, Contig, Filters, ReadCounts, Selection
from adnars.errors import InputError
from adnars.options import PathLike
from adnars.references.contigs import is_mitochondrial, is_whole_genome
from adnars.references.lookup import Reference, bundled_for, human_references, is_human, unnamed_references
from adnars.summary import Notice

MAX_REFERENCE = 1_000_000
MIN_REFERENCE = 200


@dataclass(frozen=True)
class Sample:
    contig: Contig
    reference_name: str
    reference: str
    selection: Selection
    molecules: Molecules
    reads: ReadCounts
    warnings: list[Notice]
    libraries: Sequence[str | None] = (None,)
    """The names of those in the file, by number."""
    mapped_by_adnars: bool = False
    on_other_hominins: float = 0
    """The share of the hominins' reads that the aligner put on their other contigs."""


def load(
    alignments: Alignments, filters: Filters, path: PathLike | None, name: str | None
) -> Sample:
    reference = Reference(path, alignments) if path is not None else None
    warnings: list[Notice] = []
    if name is not None:
        contig = alignments.contig(name)
    elif alignments.contigs:
        contig, warnings = choose_contig(alignments, reference)
    else:
        return _without_contigs(alignments, filters)
    for reference_name, sequence in _sequences(alignments, contig, reference).items():
        selection = _selection(filters, contig, sequence, reference)
        molecules = alignments.load(selection)
        if (reads := ReadCounts.of(molecules.counts)).fit_reference:
            warnings += reads.notices()
            names = alignments.source(selection).libraries
            ours = "\tID:adnars-map" in alignments.header_text
            sample = Sample(
                contig, reference_name, sequence, selection, molecules, reads, warnings, names, ours
            )
            return replace(sample, on_other_hominins=_on_other_hominins(alignments, reference, contig))
    reads.require_fit(alignments.path, path or f"the bundled {reference_name}")
    raise AssertionError("a reference that does not fit is refused")


def choose_contig(
    alignments: Alignments, reference: Reference | None
) -> tuple[Contig, list[Notice]]:
    """By name in a whole genome; by its reads among mitochondria of several species."""
    small = [contig for contig in alignments.contigs if contig.length <= MAX_REFERENCE]
    named = [contig for contig in small if is_mitochondrial(*contig.names)]
    organelles_only = len(small) == len(alignments.contigs) and all(
        contig.length for contig in small
    )
    if reference is None:
        candidates = named or [
            contig for contig in small if organelles_only and bundled_for(contig)
        ]
    else:
        shared = set(reference.require_any())
        candidates = [
            contig for contig in (small if organelles_only else named) if contig in shared
        ]
    if not candidates:
        raise InputError(
            f"{alignments.path}: there is no mitochondrial contig among "
            f"{alignments.contig_names()}; "
            "if one of them is, name it with --contig and give --reference"
        )
    if len(alignments.contigs) == 1 or (len(candidates) == 1 and not organelles_only):
        return candidates[0], []
    records = alignments.mapped_records()
    chosen = max(candidates, key=lambda contig: records[contig.number])
    fullest = max(small, key=lambda contig: records[contig.number])
    if records[fullest.number] <= records[chosen.number] or not organelles_only:
        return chosen, []
    message = (
        f"{chosen.name} was used, with {records[chosen.number]:,} reads, but {fullest.name} has "
        f"{records[fullest.number]:,}; give its sequence with --reference to use it."
    )
    return chosen, [Notice("reads_elsewhere", message)]


def _on_other_hominins(alignments: Alignments, reference: Reference | None, used: Contig) -> float:
    if reference is None or len(alignments.contigs) < 2 or is_whole_genome(alignments.contigs):
        return 0
    records = alignments.mapped_records()
    with_reads = (contig for contig in alignments.contigs if records[contig.number])
    hominins = [one for one in with_reads if is_human(reference.sequence_for(one, circular=True) or "N")]
    if used not in hominins:
        return 0
    return 1 - records[used.number] / sum(records[contig.number] for contig in hominins)


def _sequences(
    alignments: Alignments, contig: Contig, reference: Reference | None
) -> dict[str, str]:
    """What the contig may be, by name."""
    if reference is None:
        if bundled := unnamed_references(alignments, contig):
            return bundled
        raise InputError(
            f"{alignments.path}: {contig.name} has {contig.length:,} bases, so the bundled human "
            "references do not fit; give --reference"
        )
    if contig.length > MAX_REFERENCE:
        raise InputError(
            f"{alignments.path}: {contig.name} is over the limit of {MAX_REFERENCE:,} bases"
        )
    if (sequence := reference.sequence_for(contig, circular=True)) is None:
        raise InputError(f"{reference.path}: the reference does not fit: it has no {contig.name}")
    if not MIN_REFERENCE <= len(sequence) <= MAX_REFERENCE:
        raise InputError(
            f"{reference.path}: a reference must have {MIN_REFERENCE} to {MAX_REFERENCE:,} bases, "
            f"not {len(sequence):,}"
        )
    known = (name for name, bases in human_references().items() if bases == sequence)
    return {next(known, reference.name_for(contig) or contig.name): sequence}


def _selection(
    filters: Filters, contig: Contig, sequence: str, reference: Reference | None
) -> Selection:
    indexed_fasta = reference.indexed_fasta if reference else None
    return Selection(filters, lambda _: sequence.encode(), contig.number, None, True, indexed_fasta)


def _without_contigs(alignments: Alignments, filters: Filters) -> Sample:
    selection = Selection(filters)
    molecules = alignments.load(selection)
    if molecules.counts.records:
        raise InputError(
            f"{alignments.path}: there is no mitochondrial contig: the reads are not aligned; "
            "use `adnars map` or `adnars run`"
        )
    rcrs = human_references()["rCRS"]
    reads = ReadCounts.of(molecules.counts)
    return Sample(Contig(-1, "chrM", len(rcrs)), "rCRS", rcrs, selection, molecules, reads, [])
