"""Tells what a file is from its first bytes, and shows its first reads."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from adnars._core.merge import read_names
from adnars.errors import InputError
from adnars.formats.text import read_bytes

Kind: TypeAlias = Literal["fastq", "alignments", "other"]

_SAM_HEADER = re.compile(rb"@(HD|SQ|RG|PG|CO)\t")
_SAM_RECORD = re.compile(rb"[^\t\n]+\t\d+\t[^\t\n]+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t")
_BY_ENDING: dict[Kind, re.Pattern[str]] = {
    "fastq": re.compile(
        r"(\.(fastq|fq)|(?<=\.truncated)|(?<=\.collapsed)|(?<=_sequence)\.txt)(\.b?gz)?$", re.I
    ),
    "alignments": re.compile(r"\.(bam|cram|sam(\.gz)?)$", re.I),
}
_CASAVA_MATE = re.compile(r"\s*([1-4]):[YN]:")
_FIRST_READS, _FIRST_BYTES = 500, 1 << 17
# Of 500 reads, a plate's 384 indices give 280 different ones, and a UMI of 5 bases 395.
_UMI_VARIETY = 0.75


@dataclass(frozen=True)
class FirstReads:
    """The start of a FASTQ file; nothing if it is empty or damaged."""

    names: tuple[str, ...]
    bases: list[str]
    mate: int | None
    """Which read of its cluster each is, if the headers say."""

    @property
    def longest(self) -> int:
        return max(map(len, self.bases), default=0)

    @property
    def are_umis(self) -> bool:
        """Rather than indices, for reads that are one or the other."""
        return len(set(self.bases)) > _UMI_VARIETY * len(self.bases) > _UMI_VARIETY

    def is_in_step_with(self, other: "FirstReads") -> bool:
        return self.names[: len(other.names)] == other.names[: len(self.names)]


def first_reads(path: Path) -> FirstReads:
    try:
        text = read_bytes(path, _FIRST_BYTES).decode("utf-8-sig", "replace")
    except InputError:
        text = ""
    lines = text.lstrip().splitlines()[: 4 * _FIRST_READS]
    headers = lines[: len(lines) - len(lines) % 4 : 4]
    is_fastq = all(header.startswith("@") for header in headers)
    found = read_names([header[1:] for header in headers]) if is_fastq else []
    mates = {name.mate or _casava_mate(name.comment) for name in found}
    return FirstReads(
        tuple(name.template for name in found),
        [bases.upper() for bases in lines[1 : 4 * len(found) : 4]],
        mates.pop() if len(mates) == 1 else None,
    )


def _casava_mate(comment: str) -> int | None:
    return int(found[1]) if (found := _CASAVA_MATE.match(comment)) else None


def is_named_as_reads(path: Path) -> bool:
    """Or as alignments."""
    return any(ending.search(path.name) for ending in _BY_ENDING.values())


def kind_of(path: Path) -> Kind:
    """A file too damaged to tell goes by its name, so that its own stage says what is wrong."""
    try:
        start = read_bytes(path, 1024).removeprefix(b"\xef\xbb\xbf").lstrip()
    except InputError:
        start = b""
    if (
        start.startswith((b"BAM\1", b"CRAM"))
        or _SAM_HEADER.match(start)
        or _SAM_RECORD.match(start)
    ):
        return "alignments"
    if start.startswith(b"@"):
        return "fastq"
    return next((kind for kind, ending in _BY_ENDING.items() if ending.search(path.name)), "other")


def stem_of(path: Path) -> str:
    """The name without the endings of reads and alignments."""
    name = path.name
    for ending in _BY_ENDING.values():
        name = ending.sub("", name)
    return name or path.name
