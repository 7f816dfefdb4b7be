"""The options of `basecall`."""

import re
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from adnars.basecall.model_file import METHODS
from adnars.errors import OptionError
from adnars.options import (
    Option,
    Output,
    PathLike,
    StageOptions,
    Threads,
)


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,5})(?:-([0-9]{1,5}))?\s*", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else None
        if not span:
            raise ValueError(f"{part!r} is not a number or a range, like 3 or 1101-1116")
        numbers += span
    return numbers


@dataclass(frozen=True)
class Options(StageOptions):
    run: Annotated[
        PathLike, Option("A run folder, or one CIF or `_int.txt` file.", metavar="RUN_FOLDER")
    ]
    _: KW_ONLY
    output: Output
    method: Annotated[str, Option("What to train.", choices=METHODS)] = "adnars"
    model: Annotated[
        PathLike | None, Option("Use an earlier run's model, and do not train.", metavar="NPZ")
    ] = None
    control: Annotated[
        PathLike | None, Option("The spiked-in genome.", metavar="FASTA", otherwise="PhiX")
    ] = None
    lanes: Annotated[
        Collection[int], Option("Like 1,3-5.", metavar="LIST", otherwise="all", parse=_numbers)
    ] = ()
    tiles: Annotated[
        Collection[int], Option("Like 1101-1116.", metavar="LIST", otherwise="all", parse=_numbers)
    ] = ()
    format: Annotated[str, Option("What to write.", choices=("fastq", "bam"))] = "fastq"
    keep_failed: Annotated[bool, Option("Keep clusters that failed the filter, marked.")] = False
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model is not None and self.method != "adnars":
            raise OptionError("--method cannot be given with --model, which has its own")
