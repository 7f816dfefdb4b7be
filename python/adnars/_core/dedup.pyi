from pathlib import Path

from adnars.dedup.stage import Request

class Library:
    name: str | None
    read_length: int | None
    copies: list[int]
    positions: int
    ragged: int
    by_umi: int
    unflagged_pairs: int

class Deduplicated:
    records_in: int
    records_out: int
    libraries: list[Library]
    indexed: bool

class Glance:
    templates: int
    duplicates: int
    is_ragged: bool

def glance(bam: Path) -> Glance: ...
def remove_duplicates(request: Request, threads: int) -> Deduplicated: ...
