from pathlib import Path
from typing import final

from adnars.dedup.stage import Request

@final
class Library:
    name: str | None
    read_length: int | None
    copies: list[int]
    positions: int
    trimmed_copies: int
    by_umi: int
    unflagged_pairs: int

@final
class Deduplicated:
    records_in: int
    records_out: int
    libraries: list[Library]
    indexed: bool

@final
class Preview:
    templates: int
    duplicates: int
    has_trimmed_copies: bool

def preview(bam: Path) -> Preview: ...
def remove_duplicates(request: Request, threads: int) -> Deduplicated: ...
