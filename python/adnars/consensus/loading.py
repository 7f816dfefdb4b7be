"""Chooses the contigs to call, and reads each one's reference and molecules."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Molecules
from adnars._core.consensus import Track, read_in_windows
from adnars.alignments.file import Alignments, Contig, ReadCounts, Selection
from adnars.alignments.selection import Windows
from adnars.consensus.evidence import StudyPrior, likeliest
from adnars.consensus.options import Options
from adnars.dna import encode
from adnars.errors import InputError, OptionError
from adnars.references.contigs import LARGEST_ORGANELLE, is_mitochondrial
from adnars.references.lookup import Reference, human_references, is_human, unnamed_references
from adnars.summary import Notice
from adnars.wording import some_names

MAX_SITES = 300_000_000
"""Called in one run. The longest human chromosome fits."""

_MOST_CIRCLES = 25
"""More contigs than this are a draft assembly, whose short pieces are not circles."""
_MOST_UNINDEXED = 100
"""Without an index, each contig costs a pass through the file."""
_SAMPLED_PLACES, _SAMPLED_MOLECULES = 6, 5000
"""Of long contigs, the model is fitted to this many molecules at each of this many places."""
_MITOCHONDRIA = range(14_000, 22_000)
"""The lengths of vertebrates', to which alone a person's molecules map."""
_PAST_ORIGIN = 1000
_SPAN = re.compile(r"(\d[\d,]{0,15})(?:-(\d[\d,]{0,15})?)?")


@dataclass
class Stretch:
    """A contig, or a region of one."""

    contig: Contig
    circular: bool
    reference: str
    """The whole contig's, without the part that an elongated circle repeats."""
    guide: NDArray[np.uint8]
    wanted: tuple[int, int]
    """Zero-based and half-open."""
    spacers: list[int]
    tracks: list[Track]
    """One with all the molecules, or else a sample of them."""
    reads: ReadCounts
    """Of those, until `visit` has read the rest."""
    read_all: Callable[[NDArray[np.uint8], Callable[[Track], None]], ReadCounts] | None
    """Where the tracks are a sample."""
    study: StudyPrior | None = None
    is_hominin: bool = False
    """Though the reference is not."""

    @cached_property
    def has_animal_reference(self) -> bool:
        return len(self.reference) in _MITOCHONDRIA and not is_human(self.reference)

    def visit(self, take: Callable[[Track], None]) -> None:
        """Gives tracks that together hold the wanted sites, in order."""
        if self.read_all is None:
            take(self.tracks[0])
        else:
            self.reads = self.read_all(self.guide, take)

    def follow(self, guide: NDArray[np.uint8]) -> None:
        self.guide = guide
        for track in self.tracks:
            track.follow(guide)

    def inform(self, study: StudyPrior, least_indel: float) -> None:
        """An indel is given at least this chance."""
        self.study = study
        self.follow(likeliest(study.bases))
        indels = [(allele, max(chance, least_indel)) for allele, chance in study.indels.items()]
        self.tracks[0].inform(study.bases, indels)


@dataclass(frozen=True)
class Sample:
    stretches: list[Stretch]
    without_reads: list[Stretch]
    contigs_without_reads: int
    warnings: list[Notice]

    @property
    def reads(self) -> ReadCounts:
        return ReadCounts.of(*(one.reads for one in (*self.stretches, *self.without_reads)))


def load(alignments: Alignments, options: Options) -> Sample:
    if not alignments.contigs:
        raise InputError(
            f"{alignments.path}: there are no contigs: the reads are not aligned; "
            "use `adnars map` or `adnars run`"
        )
    loader = _Loader(alignments, options)
    if options.region is not None:
        return Sample([loader.read(*_parse_region(options.region, alignments))], [], 0, [])

    known = loader.known_contigs()
    records = alignments.mapped_records() if len(alignments.contigs) > 1 else [1]
    chosen = [contig for contig in known if records[contig.number]] or known[:1]
    _require_size(alignments, sum(contig.length for contig in chosen))
    if len(chosen) > _MOST_UNINDEXED and not alignments.source(Selection(options)).indexed:
        raise InputError(
            f"{alignments.path}: with reads on over {_MOST_UNINDEXED} contigs, it must be a BAM "
            "with an index; make one with `samtools sort --write-index`"
        )
    long = sum(contig.length > LARGEST_ORGANELLE for contig in chosen)
    places = max(_SAMPLED_PLACES // max(long, 1), 2)
    stretches, warnings = [loader.read(contig, None, places) for contig in chosen], []
    numbers = {contig.number for contig in known}
    if missing := [c for c in alignments.contigs if records[c.number] and c.number not in numbers]:
        message = (
            f"{sum(records[contig.number] for contig in missing):,} reads were left out, since the "
            f"reference lacks their contigs: {some_names([contig.name for contig in missing])}."
        )
        warnings.append(Notice("contigs_not_in_reference", message))
    called = [stretch for stretch in stretches if stretch.reads.molecules] or stretches[:1]
    rest = [one for one in stretches if not one.reads.molecules and one is not called[0]]
    return Sample(called, rest, len(known) - len(called), warnings)


class _Loader:
    def __init__(self, alignments: Alignments, options: Options) -> None:
        self.alignments, self.options, self.linear = alignments, options, options.linear
        path = options.reference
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
        return length <= LARGEST_ORGANELLE and (few or is_mitochondrial(*contig.names))

    def read(
        self, contig: Contig, span: tuple[int, int] | None, places: int = _SAMPLED_PLACES
    ) -> Stretch:
        circular = self.is_circular(contig)
        sequence = self._sequence(contig, circular)
        start, end = (span[0], min(span[1], len(sequence))) if span else (0, len(sequence))
        if start >= end:
            raise OptionError(f"--region starts past {contig.name}'s {len(sequence):,} bases")
        # A small contig is read whole, so that its region has the model of the whole.
        is_long = len(sequence) > LARGEST_ORGANELLE
        own = (start, end) if is_long and not circular else (0, len(sequence))
        # Counted again here, since a SAM file without a header did not tell the lengths.
        self.sites += own[1] - own[0]
        _require_size(self.alignments, self.sites)
        selection = Selection(
            self.options,
            lambda _: sequence.encode(),
            contig.number,
            own if is_long and span and not circular else None,
            circular,
            self.reference.indexed_fasta if self.reference else None,
        )
        guide, read_all = encode(sequence), None
        # The published methods weigh all sites at once.
        if (
            own[1] - own[0] > LARGEST_ORGANELLE
            and self.options.method == "posterior"
            and self.alignments.source(selection).indexed
        ):
            read_all = partial(self._read_in_windows, selection, (start, end))
            parts = self._sample(selection, own, places)
        else:
            parts = {own: self.alignments.load(selection)}
        reads = self._checked(ReadCounts.of(*(one.counts for one in parts.values())))
        whole_circle = circular and read_all is None
        tracks = [
            Track(molecules, guide, sites, whole_circle) for sites, molecules in parts.items()
        ]
        spacers = [sequence.index("N")] if self._has_spacer(sequence) else []
        return Stretch(
            contig, circular, sequence, guide, (start, end), spacers, tracks, reads, read_all
        )

    def _sample(
        self, selection: Selection, sites: tuple[int, int], places: int
    ) -> dict[tuple[int, int], Molecules]:
        """The first molecules after each of some places. Their tracks have no sites to call."""
        source, threads = self.alignments.source(selection), self.alignments.threads
        # A molecule over the origin would stretch the first track to the contig's end.
        first = sites[0] + _PAST_ORIGIN * selection.circular
        bounds = np.linspace(first, sites[1], places + 1).astype(int).tolist()
        windows = Windows.of([(selection.contig or 0, *span) for span in pairwise(bounds)])
        found = Molecules.sample(source, selection, windows, _SAMPLED_MOLECULES, threads)
        return {(start, start): molecules for start, molecules in zip(bounds, found, strict=False)}

    def _read_in_windows(
        self,
        selection: Selection,
        sites: tuple[int, int],
        guide: NDArray[np.uint8],
        take: Callable[[Track], None],
    ) -> ReadCounts:
        source, threads = self.alignments.source(selection), self.alignments.threads
        return self._checked(
            ReadCounts.of(read_in_windows(source, selection, guide, sites, take, threads))
        )

    def _has_spacer(self, sequence: str) -> bool:
        """A reference that MD tags gave has the bundled one's."""
        return sequence == human_references()["rCRS"] or (
            self.reference is None and "N" in sequence
        )

    def _checked(self, reads: ReadCounts) -> ReadCounts:
        source = self.reference.path if self.reference else "the bundled one"
        reads.require_fit(self.alignments.path, source)
        return reads

    def _sequence(self, contig: Contig, circular: bool) -> str:
        if self.reference is None:
            for sequence in unnamed_references(self.alignments, contig).values():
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
