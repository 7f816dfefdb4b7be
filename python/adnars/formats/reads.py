"""The read files of `merge` and `demux`, which the core parses and writes."""

import os
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Annotated

from adnars.errors import OptionError
from adnars.options import Option, PathLike, StageOptions
from adnars.outputs import Outputs
from adnars.summary import Notice


@dataclass(frozen=True)
class ReadFiles(StageOptions):
    """The options that both stages have."""

    reads: PathLike
    mates: PathLike | None = None
    _: KW_ONLY
    index1: PathLike | None = field(default=None, init=False)
    index2: PathLike | None = field(default=None, init=False)
    umi_reads: Annotated[
        PathLike | None, Option("Reads that hold only the UMIs, for the RX tag.", metavar="FILE")
    ] = None
    interleaved: Annotated[bool, Option("Insist that the reads hold both mates in turn.")] = False
    quality_offset: Annotated[
        int | None,
        Option("The input's quality encoding.", choices=(33, 64), otherwise="detected"),
    ] = None
    format: Annotated[str, Option("Of the output.", choices=("fastq", "bam"))] = "fastq"
    compression_level: Annotated[
        int | None,
        Option(
            "libdeflate's level: a higher one is slower and smaller.",
            (0, 12),
            metavar="0-12",
            otherwise="1, and 2 for BAM",
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.interleaved and self.mates is not None:
            raise OptionError("--interleaved takes one file of reads, not two")
        if self.mates is not None and _same_file(self.reads, self.mates):
            raise OptionError(f"{self.mates} is given as both read 1 and read 2")

    def paths(self) -> list[PathLike]:
        given = (self.reads, self.mates, self.index1, self.index2, self.umi_reads)
        return [path for path in given if path is not None]


class ReadOutputs:
    """The files of a job that learns from its input which ones it needs."""

    def __init__(self, outputs: Outputs) -> None:
        self._outputs = outputs
        self.files: dict[str, Path] = {}
        """Their final paths, by their suffixes without the extension."""

    def path_for(self, suffix: str) -> Path:
        self.files[suffix.removesuffix(".fq.gz").removesuffix(".bam")] = self._outputs.final(suffix)
        return self._outputs.path(suffix)


def group_name(prefix: PathLike) -> str:
    """What names a BAM's read group where nothing else does."""
    name = "sample" if is_standard_stream(prefix) else Path(prefix).name
    return "".join(letter if letter.isprintable() else "_" for letter in name)


def is_standard_stream(path: PathLike) -> bool:
    return os.fspath(path) == "-"


def unsealed_notices(paths: Iterable[Path]) -> list[Notice]:
    cause = "is BGZF with no end marker: it was cut short, unless its writer leaves that out"
    return [Notice("no_end_marker", f"{path} {cause}.") for path in paths]


def _same_file(one: PathLike, other: PathLike) -> bool:
    try:
        return Path(one).is_file() and Path(one).samefile(other)
    except (OSError, ValueError):
        return False
