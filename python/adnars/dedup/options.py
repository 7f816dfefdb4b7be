"""The options of `dedup`."""

import os
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from adnars.errors import OptionError
from adnars.options import (
    Option,
    Output,
    PathLike,
    StageOptions,
    Threads,
)

# Each holds a descriptor and a few megabytes.
MAX_INPUTS = 500


@dataclass(frozen=True)
class Options(StageOptions):
    bams: tuple[PathLike, ...]
    _: KW_ONLY
    output: Output
    keep: Annotated[
        str,
        Option(
            "The copy with the highest qualities, or the consensus of the copies.",
            choices=("best", "consensus"),
        ),
    ] = "best"
    mark: Annotated[bool, Option("Flag duplicates, and keep them.")] = False
    read_length: Annotated[
        int | None,
        Option(
            "Match single reads of this length or more by their start alone.",
            (1, 1 << 31),
            otherwise="found from the reads",
        ),
    ] = None
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= len(self.bams) <= MAX_INPUTS:
            raise OptionError(f"give from 1 to {MAX_INPUTS} BAM files, not {len(self.bams)}")
        places = [os.path.realpath(bam) for bam in self.bams]
        for bam, place in zip(self.bams, places, strict=True):
            if places.count(place) > 1:
                raise OptionError(f"{bam} is given twice")
