"""A FASTA file as the aligner takes it."""

import re
from dataclasses import dataclass
from pathlib import Path

from adnars.errors import InputError
from adnars.formats.fasta import FastaRecord, read_fasta
from adnars.formats.text import read_bytes
from adnars.options import PathLike

# The index takes some 45 bytes a base, and past this size its seeds grow too long for short reads.
MAX_BASES = 20_000_000
# Room for the largest reference in UTF-16, with line ends and headers.
_MAX_BYTES = 5 * MAX_BASES
_RCRS_LENGTH, _RCRS_SPACER = 16_569, 3106
_SAM_NAME = re.compile(r"[0-9A-Za-z!#$%&+./:;?@^_|~-][0-9A-Za-z!#$%&*+./:;=?@^_|~-]*")
_SAYS_LINEAR = re.compile(r"\blinear\b|\bcircular=(false|no?)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Contig:
    name: str
    sequence: str
    circular: bool
    spacer: int | None
    """The place of an `N` that only keeps the numbering."""


def read_reference(path: PathLike, *, linear: bool = False) -> list[Contig]:
    """Contigs are circular, unless `linear` is set or their header says otherwise."""
    # A pipe can be read only once, so it meets the limit after it has been parsed.
    if Path(path).is_file() and len(read_bytes(path, _MAX_BYTES + 1)) > _MAX_BYTES:
        raise _too_large(path)
    records = read_fasta(path)
    if sum(len(record.sequence) for record in records) > MAX_BASES:
        raise _too_large(path)
    require_sam_names(path, records)
    return [_contig(record, linear) for record in records]


def require_sam_names(path: PathLike, records: list[FastaRecord]) -> None:
    for record in records:
        if not _SAM_NAME.fullmatch(record.name):
            raise InputError(
                f"{path}: SAM does not allow the contig name {record.name!r}; "
                "rename it without commas, quotes, brackets or accents"
            )


def _contig(record: FastaRecord, linear: bool) -> Contig:
    sequence = record.sequence
    spaced = (
        len(sequence) == _RCRS_LENGTH and sequence[_RCRS_SPACER - 1 : _RCRS_SPACER + 2] == "CNT"
    )
    circular = not linear and not _SAYS_LINEAR.search(record.description)
    return Contig(record.name, sequence, circular, _RCRS_SPACER if spaced else None)


def _too_large(path: PathLike) -> InputError:
    return InputError(
        f"{path}: the reference has more than {MAX_BASES:,} bases, the most for --reference; "
        "give it as --genome, which bwa maps to"
    )
