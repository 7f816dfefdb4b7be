"""Chooses the contigs to call, and reads each one's reference and molecules."""

import re
from collections import Counter
from dataclasses import dataclass

from adnars._core.consensus import Track
from adnars.alignments.file import Alignments, Contig, Filters, ReadCounts, Selection
from adnars.errors import InputError, OptionError
from adnars.options import PathLike
from adnars.references.lookup import Reference, bundled_for, human_references, is_mitochondrial
from adnars.summary import Notice
from adnars.wording import some_names

MAX_SITES = 300_000_000
"""Called in one run, at about 70 bytes each. The longest human chromosome fits."""

_LARGEST_ORGANELLE = 1_000_000
_MOST_CIRCLES = 25
"""More contigs than this are a draft assembly, whose short pieces are not circles."""
_MOST_UNINDEXED = 100
"""Without an index, each contig costs a pass through the file."""
_MARGIN = 60_000
"""The reader's longest molecule: none that touches a region reaches further out."""
_SPAN = re.compile(r"(\d[\d,]{0,15})(?:-(\d[\d,]{0,15})?)?")


@dataclass(frozen=True)
class Stretch:
    contig: Contig
    contig_length: int
    """Without the part that an elongated circle repeats."""
    circular: bool
    offset: int
    """Where `reference` and the track start on the contig."""
    reference: str
    wanted: tuple[int, int]
    """Within `reference`; zero-based and half-open."""
    spacers: list[int]
    track: Track
    reads: dict[str, int]
    twins: tuple[int, int]


@dataclass(frozen=True)
class Sample:
    stretches: list[Stretch]
    contigs_without_reads: int
    reads: ReadCounts
    warnings: list[Notice]


def load(
    alignments: Alignments,
    filters: Filters,
    path: PathLike | None,
    region: str | None,
    *,
    linear: bool,
) -> Sample:
    if not alignments.contigs:
        raise InputError(
            f"{alignments.path}: there are no contigs: the reads are not aligned; "
            "use `adnars map` or `adnars run`"
        )
    loader = _Loader(alignments, filters, path, linear)
    if region is not None:
        contig, span = _parse_region(region, alignments)
        stretch = loader.read(contig, span)
        reads = ReadCounts.of(stretch.reads)
        return Sample([stretch], 0, reads, reads.notices())

    known = loader.known_contigs()
    records = alignments.mapped_records() if len(alignments.contigs) > 1 else [1]
    chosen = [contig for contig in known if records[contig.number]] or known[:1]
    _require_size(alignments, sum(contig.length for contig in chosen))
    if len(chosen) > _MOST_UNINDEXED and not alignments.source(Selection(filters)).indexed:
        raise InputError(
            f"{alignments.path}: with reads on over {_MOST_UNINDEXED} contigs, it must be a BAM "
            "with an index; make one with `samtools sort --write-index`"
        )
    stretches = [loader.read(contig, None) for contig in chosen]
    totals: Counter[str] = Counter()
    for stretch in stretches:
        totals.update(stretch.reads)
    reads = ReadCounts.of(totals)
    warnings = reads.notices()
    numbers = {contig.number for contig in known}
    if missing := [c for c in alignments.contigs if records[c.number] and c.number not in numbers]:
        message = (
            f"{sum(records[contig.number] for contig in missing):,} reads were left out, since the "
            f"reference lacks their contigs: {some_names([contig.name for contig in missing])}."
        )
        warnings.append(Notice("contigs_not_in_reference", message))
    stretches = [stretch for stretch in stretches if stretch.reads["molecules"]] or stretches[:1]
    return Sample(stretches, len(known) - len(stretches), reads, warnings)


class _Loader:
    def __init__(
        self, alignments: Alignments, filters: Filters, path: PathLike | None, linear: bool
    ) -> None:
        self.alignments, self.filters, self.linear = alignments, filters, linear
        self.reference = Reference(path, alignments) if path is not None else None
        self.sites = 0

    def known_contigs(self) -> list[Contig]:
        if self.reference is not None:
            return self.reference.require_any()
        if len(self.alignments.contigs) > 1:
            raise OptionError("--reference is needed, unless --region names a human mitochondrion")
        return self.alignments.contigs

    def is_circular(self, contig: Contig) -> bool:
        if self.linear or contig.topology in ("linear", "circular"):
            return not self.linear and contig.topology == "circular"
        few = len(self.alignments.contigs) <= _MOST_CIRCLES
        length = contig.length
        if not length and self.reference is not None:
            length = self.reference.lengths.get(self.reference.name_for(contig) or "", 0)
        return length <= _LARGEST_ORGANELLE and (few or is_mitochondrial(*contig.names))

    def read(self, contig: Contig, span: tuple[int, int] | None) -> Stretch:
        circular = self.is_circular(contig)
        sequence = self._sequence(contig, circular)
        start, end = (span[0], min(span[1], len(sequence))) if span else (0, len(sequence))
        if start >= end:
            raise OptionError(f"--region starts past {contig.name}'s {len(sequence):,} bases")
        # A small contig is read whole, so that its region has the model of the whole.
        window = span if span and not circular and len(sequence) > _LARGEST_ORGANELLE else None
        offset = max(start - _MARGIN, 0) if window else 0
        reference = sequence[offset : end + _MARGIN] if window else sequence
        # Counted again here, since a SAM file without a header did not tell the lengths.
        self.sites += len(reference)
        _require_size(self.alignments, self.sites)
        selection = Selection(
            self.filters,
            lambda _: sequence.encode(),
            contig.number,
            (start, end) if window else None,
            circular,
            self.reference.indexed_fasta if self.reference else None,
        )
        molecules = self.alignments.load(selection)
        reads, twins = molecules.counts, molecules.twins
        source = self.reference.path if self.reference else "the bundled one"
        ReadCounts.of(reads).require_fit(self.alignments.path, source)
        spacers = [reference.index("N")] if reference == human_references()["rCRS"] else []
        track = Track(molecules, reference, offset, circular, spacers)
        wanted = (start - offset, end - offset)
        return Stretch(
            contig, len(sequence), circular, offset, reference, wanted, spacers, track, reads, twins
        )

    def _sequence(self, contig: Contig, circular: bool) -> str:
        if self.reference is None:
            for sequence in bundled_for(contig).values():
                if circular or len(sequence) == contig.length:
                    return sequence
            raise OptionError(f"--reference is needed: {contig.name} is no human mitochondrion")
        if (found := self.reference.sequence_for(contig, circular=circular)) is None:
            raise InputError(
                f"{self.reference.path}: the reference does not fit: it has no {contig.name}"
            )
        return found


def _parse_region(region: str, alignments: Alignments) -> tuple[Contig, tuple[int, int] | None]:
    """A contig's whole name wins, since names may hold a colon."""
    names = alignments.known_names()
    name, _, rest = region.rpartition(":")
    if region in names or name not in names:
        return alignments.contig(name if region not in names and name else region), None
    if found := _SPAN.fullmatch(rest):
        start, end = (int((text or str(2**40)).replace(",", "")) for text in found.groups())
        if 1 <= start <= end:
            return alignments.contig(name), (start - 1, end)
    raise OptionError(f"--region {region} is not NAME or NAME:START-END, counted from 1")


def _require_size(alignments: Alignments, sites: int) -> None:
    if sites > MAX_SITES:
        raise InputError(
            f"{alignments.path}: {sites:,} sites are over the limit of {MAX_SITES:,} in one run; "
            "call a part at a time with --region"
        )
