"""The options of `sex`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from adnars.alignments.selection import Filters, MinMappingQuality
from adnars.options import (
    Option,
    OptionalOutput,
    PathLike,
    Threads,
)


@dataclass(frozen=True)
class Options(Filters):
    bam: PathLike
    _: KW_ONLY
    output: OptionalOutput = None
    bed: Annotated[
        PathLike | None, Option("A capture's targets, to measure depth over.", metavar="FILE")
    ] = None
    reference: Annotated[PathLike | None, Option("Needed for CRAM.", metavar="FASTA")] = None
    min_mapping_quality: MinMappingQuality = 30
    threads: Threads = None
