"""GenBank flat files, such as RefSeq's `.gbff.gz`, through Biopython."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from adnars.errors import InputError
from adnars.formats.text import read_bytes, read_lines
from adnars.options import PathLike

_FIRST_BYTES = 1 << 12


@dataclass(frozen=True)
class GenBankRecord:
    accession: str
    organism: str
    lineage: list[str]
    """The taxa above the organism, from the highest down. The format does not give their ranks."""
    sequence: str
    """Empty for a record that only points to others."""
    circular: bool


def is_genbank(path: PathLike) -> bool:
    start = read_bytes(path, _FIRST_BYTES).replace(b"\0", b"")
    lines = start.lstrip(b"\xef\xbb\xbf\xff\xfe").splitlines()
    return any(line.startswith(b"LOCUS ") for line in lines)


def read_genbank(path: PathLike, clade: str | None = None) -> Iterator[GenBankRecord]:
    """The records, or those whose organism or lineage has the name `clade`, in any case."""
    for line, text in _entries(path):
        header = text[: text.find("\nFEATURES")]
        if clade is None or clade.casefold() in " ".join(header.casefold().split()):
            record = _parsed(text, f"{path}, line {line}")
            names = [*record.lineage, record.organism]
            if clade is None or clade.casefold() in map(str.casefold, names):
                yield record


def _entries(path: PathLike) -> Iterator[tuple[int, str]]:
    """Each record's first line and its text, so that a fault has a place."""
    lines: list[str] = []
    first = 0
    for number, line in enumerate(read_lines(path), 1):
        if line.startswith("LOCUS "):
            if lines:
                break
            first, lines = number, [line]
        elif lines and line.strip():
            lines.append(line)
            if line.startswith("//"):
                yield first, "\n".join(lines) + "\n"
                lines = []
    if lines:
        raise InputError(f"{path}, line {first}: the record is cut short: no // ends it")


def _parsed(text: str, place: str) -> GenBankRecord:
    from Bio.GenBank.Scanner import GenBankScanner

    scanner: Any = GenBankScanner
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            record = scanner().parse(io.StringIO(text), do_features=False)
        # Biopython meets a malformed record with exceptions of many kinds.
        except Exception as cause:
            reason = " ".join(str(cause).split())[:100]
            raise InputError(f"{place}: not a valid GenBank record: {reason}") from None
    if record is None:
        raise InputError(f"{place}: not a valid GenBank record")
    if any("Expected sequence length" in str(one.message) for one in complaints):
        raise InputError(f"{place}: {record.id} has not as many bases as its LOCUS line says")
    notes = record.annotations
    return GenBankRecord(
        accession=record.id,
        organism=notes.get("organism", "").strip(". "),
        lineage=notes.get("taxonomy", []),
        sequence=str(record.seq).upper().replace("U", "T") if record.seq.defined else "",
        circular=notes.get("topology") != "linear",
    )
