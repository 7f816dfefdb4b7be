"""An alignment file as the site stages open it: BAM and SAM by the core, CRAM through htslib."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from types import TracebackType

from adnars._core import alignments as core
from adnars.alignments.selection import Contig as Contig
from adnars.alignments.selection import Filters as Filters
from adnars.alignments.selection import Selection as Selection
from adnars.errors import InputError
from adnars.formats.text import read_bytes
from adnars.options import PathLike
from adnars.summary import Notice
from adnars.wording import some_names

MAX_MOLECULES = 50_000_000
"""Held in memory at once, at about 170 bytes each."""

_CRAM_MAGIC = b"CRAM"
_MOST_MISFITS = 0.1
_LEAST_READS_TO_REFUSE = 3


@dataclass(frozen=True)
class ReadCounts:
    """What became of the records that were read: `records` is the sum of the next seven."""

    records: int
    used: int
    unmapped: int
    secondary: int
    failed: int
    duplicate: int
    low_mapping_quality: int
    wrong_length: int
    molecules: int
    """Made from the used records; two mates are one."""
    without_template: int = field(repr=False)
    """Used records with neither a reference nor an MD tag."""
    misfit: int = field(repr=False)
    """Used records that differ from the reference at over 30% of their bases."""
    without_qualities: int = field(repr=False)

    @classmethod
    def of(cls, *parts: "core.Counts | ReadCounts") -> "ReadCounts":
        """Their sum."""
        return cls(*(sum(getattr(part, one.name) for part in parts) for one in fields(cls)))

    @property
    def fit_reference(self) -> bool:
        return self.misfit <= max(_MOST_MISFITS * self.used, _LEAST_READS_TO_REFUSE - 1)

    def require_fit(self, alignments: PathLike, reference: PathLike) -> None:
        if not self.fit_reference:
            raise InputError(
                f"{alignments}: the reference ({reference}) does not fit: {self.misfit:,} of "
                f"{self.used:,} reads differ from it throughout; give --reference the FASTA that "
                "the reads were mapped to"
            )

    def notices(self) -> list[Notice]:
        found = []
        if self.without_qualities:
            message = f"{self.without_qualities:,} reads have no base qualities; 30 was assumed."
            found.append(Notice("no_qualities", message))
        if self.low_mapping_quality > self.used:
            message = (
                f"{self.low_mapping_quality:,} reads, most of those mapped, are under "
                "--min-mapping-quality and were left out."
            )
            found.append(Notice("low_mapping_quality", message))
        return found


class Alignments:
    """Use it in a `with` block, which clears away what CRAM and large references need."""

    def __init__(self, path: PathLike, threads: int) -> None:
        self.path, self.threads = Path(path), threads
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._converted: tuple[Selection, core.Source] | None = None
        start = read_bytes(path, len(_CRAM_MAGIC)) if self.path.is_file() else None
        if start == b"":
            raise InputError(f"{path}: the file is empty: it has not even a header")
        self.is_bam, self.is_cram = start == b"BAM\1", start == _CRAM_MAGIC
        if self.is_cram:
            from adnars.alignments import cram

            self._source = None
            contigs, self.header_text = cram.read_header(self.path)
        else:
            self._source = core.Source(self.path, self.path)
            contigs, self.header_text = self._source.contigs, self._source.header_text
        self.contigs = _contigs(contigs, self.header_text)

    def __enter__(self) -> "Alignments":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if self._scratch is not None:
            self._scratch.cleanup()

    @property
    def can_seek(self) -> bool:
        """A CRAM's index is quickly made where it is missing."""
        return self._source is None or self._source.indexed

    def scratch(self) -> Path:
        if self._scratch is None:
            self._scratch = tempfile.TemporaryDirectory(prefix="adnars-")
        return Path(self._scratch.name)

    def contig(self, name: str) -> Contig:
        for contig in self.contigs:
            if name in contig.names:
                return contig
        raise InputError(f"{self.path}: no contig is named {name}; it has {self.contig_names()}")

    def known_names(self) -> set[str]:
        return {name for contig in self.contigs for name in contig.names}

    def contig_names(self) -> str:
        return some_names([contig.name for contig in self.contigs]) or "none"

    def mapped_records(self) -> list[int]:
        """By contig. Without an index this reads the whole file."""
        if self._source is not None:
            return self._source.mapped_records(self.threads)
        from adnars.alignments import cram

        return cram.mapped_records(self.path)

    def source(self, selection: Selection) -> core.Source:
        """What the core reads the selection from."""
        if self._source is not None:
            return self._source
        from adnars.alignments import cram

        if self._converted is None or self._converted[0] is not selection:
            bam = cram.convert(self.path, self.contigs, selection, self.scratch(), self.threads)
            self._converted = selection, core.Source(bam, self.path)
        return self._converted[1]

    def load(self, selection: Selection) -> core.Molecules:
        molecules = core.Molecules(self.source(selection), selection, MAX_MOLECULES, self.threads)
        if molecules.counts.molecules >= MAX_MOLECULES:
            raise InputError(
                f"{self.path}: over the limit of {MAX_MOLECULES:,} molecules on one contig; "
                "take a part of them with `samtools view --subsample`"
            )
        return molecules


def _contigs(listed: Sequence[tuple[str, int]], header: str) -> list[Contig]:
    """With what the header's @SQ lines add to their names and lengths."""
    lines = (line.split("\t") for line in header.splitlines())
    records = ({tag[:2]: tag[3:] for tag in line[1:]} for line in lines if line[0] == "@SQ")
    described = {tags.get("SN"): tags for tags in records}
    contigs = []
    for number, (name, length) in enumerate(listed):
        tags = described.get(name, {})
        aliases = tuple(tags["AN"].split(",")) if "AN" in tags else ()
        contigs.append(Contig(number, name, length, aliases, tags.get("TP")))
    return contigs
