from pathlib import Path
from typing import type_check_only

from adnars.options import PathLike

@type_check_only
class Comparison:
    names: list[str]
    lengths: list[int]
    ambiguous: int
    differing: int

def compare(fasta: Path, pac: Path) -> Comparison:
    """A genome's contigs, and its bases against those that bwa has packed."""

@type_check_only
class ChunkSize:
    singles: int
    pairs: int

def split(
    reads: PathLike, mates: PathLike | None, folder: Path, size: int, threads: int
) -> list[ChunkSize]:
    """Writes `<number>.single.fq.gz`, or `.r1` and `.r2`."""

def pack(sam: Path, bam: Path, mapped_only: bool, threads: int) -> int:
    """Returns the number of records in the SAM."""

@type_check_only
class ContigTotals:
    name: str
    length: int
    reads: int
    bases: int
    covered: int

@type_check_only
class Joined:
    contigs: list[ContigTotals]
    ambiguous: int
    properly_paired: int
    indexed: bool

def join(
    parts: list[Path], lines: str, bam: Path, index: Path, scratch: Path, threads: int
) -> Joined: ...
