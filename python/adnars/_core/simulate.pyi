from pathlib import Path

from adnars.simulate.library import Library

def write_reads(
    library: Library,
    paths: list[Path],
    adapters: list[str],
    cycles: int,
    index: str | None,
    threads: int,
) -> tuple[list[int], list[int]]: ...
def write_alignments(
    libraries: list[Library],
    contig: str,
    circular: bool,
    reference: bytes,
    paths: list[Path],
    threads: int,
) -> list[tuple[list[int], list[int]]]: ...
