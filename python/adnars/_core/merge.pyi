from collections.abc import Callable, Sequence
from pathlib import Path
from typing import final, type_check_only

from adnars.formats.reads import ReadFiles
from adnars.merge.options import Settings

LONGEST_TAG_READ: int

@final
class Adapter:
    sequence: str
    kit: str | None
    origin: str
    contradicted_by: str | None

@final
class Barcodes:
    sequences: list[str]
    reads: list[int]
    unmatched: int

@type_check_only
class Tail:
    end: int
    letters: str
    reads: int
    bases: int

@final
class Report:
    pasted_after: int | None
    """The cycles of read 1, where both mates came as one read."""
    repeated: bool
    tails: list[Tail]
    low_complexity: int
    paired: bool
    input: int
    lengths: list[int]
    unmerged: int
    ambiguous: int
    adapter_dimers: int
    chimeras: int
    too_short: int
    missing_key: int
    adapters: list[Adapter]
    barcodes: list[Barcodes]
    quality_offset: int
    unsealed_files: list[Path]

@type_check_only
class ReadName:
    template: str
    """What mates share."""
    mate: int | None
    comment: str

def read_names(headers: list[str]) -> list[ReadName]: ...
def run(
    files: ReadFiles,
    settings: Settings,
    path_for: Callable[[str], Path] | None,
    to_stdout: bool,
    threads: int,
) -> Report: ...
def copy(files: ReadFiles, copies: Sequence[Path], threads: int) -> None: ...
