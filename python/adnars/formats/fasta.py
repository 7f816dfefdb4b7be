"""FASTA, read as people save it and written in lines of 60."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from adnars.errors import InputError
from adnars.formats.text import read_text
from adnars.options import PathLike

_LINE_WIDTH = 60
_HEADER = re.compile(r"^[^\S\n]*>", re.MULTILINE)
_COMMENT = re.compile(r"^[;#].*", re.MULTILINE)
_NOT_A_BASE = re.compile(r"[^ACGTURYKMSWBDHVNXacgturykmswbdhvnx\s\d.?*-]")
# Alignment gaps and GenBank's position numbers are layout, not sequence.
_TO_BASES = str.maketrans("UX?", "TNN", "0123456789-.*")


@dataclass(frozen=True)
class FastaRecord:
    name: str
    sequence: str
    description: str = ""


def read_fasta(path: PathLike) -> list[FastaRecord]:
    """Every record, in upper case with IUPAC codes kept. Names must differ."""
    preamble, *entries = _HEADER.split(read_text(path))
    if not entries:
        raise InputError(f"{path}: this is not FASTA: no line starts with '>'")
    records: dict[str, FastaRecord] = {}
    line = 1 + preamble.count("\n")
    for entry in entries:
        header, _, body = entry.partition("\n")
        name, *description = header.split(maxsplit=1) or [""]
        if not name or name in records:
            cause = f"a second record is named {name}" if name else "the record has no name"
            raise InputError(f"{path}, line {line}: {cause}")
        if ";" in body or "#" in body:
            body = _COMMENT.sub("", body)
        if wrong := _NOT_A_BASE.search(body):
            place = line + 1 + body.count("\n", 0, wrong.start())
            raise InputError(f"{path}, line {place}: {wrong[0]!r} is not a base")
        sequence = "".join(body.upper().translate(_TO_BASES).split())
        if not sequence:
            raise InputError(f"{path}, line {line}: {name} has no bases")
        records[name] = FastaRecord(name, sequence, "".join(description).strip())
        line += entry.count("\n")
    return list(records.values())


def format_fasta(records: Iterable[FastaRecord]) -> str:
    return "".join(line for record in records for line in fasta_lines(record))


def fasta_lines(record: FastaRecord) -> Iterator[str]:
    yield f">{record.name} {record.description}".rstrip() + "\n"
    for start in range(0, len(record.sequence), _LINE_WIDTH):
        yield record.sequence[start : start + _LINE_WIDTH] + "\n"
