from pathlib import Path

from adnars.options import PathLike

def split(reads: PathLike, mates: PathLike | None, folder: Path, size: int, threads: int) -> int:
    """Writes `<number>.single.fq.gz`, or `.r1` and `.r2`, and returns the number of reads."""

def pack(sam: Path, bam: Path, mapped_only: bool, threads: int) -> None: ...

class ContigTotals:
    name: str
    length: int
    reads: int
    bases: int
    covered: int

class Joined:
    contigs: list[ContigTotals]
    ambiguous: int
    properly_paired: int
    indexed: bool

def join(
    parts: list[Path], lines: str, bam: Path, index: Path, scratch: Path, threads: int
) -> Joined: ...
