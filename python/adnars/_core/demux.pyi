from collections.abc import Callable
from pathlib import Path
from typing import final

from adnars.demux.options import Options
from adnars.formats.cycles import ReadStructure
from adnars.formats.reads import ReadFiles
from adnars.formats.sample_sheet import SampleSheet

MAX_INDEX: int

@final
class Cell:
    index1: str
    index2: str
    reads: int

@final
class ClosePair:
    rows: list[int]
    differences: int

@final
class Reasons:
    ambiguous: int
    hopped: int
    unlisted: int
    other_lane: int
    no_index: int
    total: int

@final
class Report:
    paired: bool
    input: int
    rows: list[Cell]
    reasons: Reasons
    hops: list[Cell]
    hops_seen: float
    exposure: float
    unlisted: list[Cell]
    index_source: str | None
    has_qualities: bool
    listed_lengths: list[int]
    used_lengths: list[int]
    index2_reversed: bool
    better_layout: list[str]
    close_pairs: list[ClosePair]
    unsealed_files: list[Path]

def run(
    files: ReadFiles,
    sheet: SampleSheet,
    structure: ReadStructure,
    settings: Options,
    path_for: Callable[[str], Path] | None,
    threads: int,
) -> Report: ...
