"""The options of `damage`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from adnars.alignments.selection import Filters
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
    reference: Annotated[
        PathLike | None, Option("Needed unless there are MD tags, or it is human.", metavar="FASTA")
    ] = None
    contig: Annotated[str | None, Option("Use this contig alone.", metavar="NAME")] = None
    min_base_quality: Annotated[int, Option("Leave out bases below this.", (0, 93))] = 0
    max_molecules: Annotated[int, Option("Read about this many at most.", (1, 10**12))] = 2_000_000
    threads: Threads = None
