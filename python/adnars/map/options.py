"""The options of `map`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from adnars.errors import OptionError
from adnars.options import (
    Option,
    Output,
    PathLike,
    StageOptions,
    Threads,
    flag,
)


@dataclass(frozen=True)
class Options(StageOptions):
    reads: PathLike
    mates: PathLike | None = None
    _: KW_ONLY
    output: Output
    reference: Annotated[
        PathLike | None, Option("Up to 20 Mb.", metavar="FASTA", otherwise="the rCRS", short="-r")
    ] = None
    linear: Annotated[bool, Option("Take no contig as circular.")] = False
    damage: Annotated[bool, Option("Allow for deamination.")] = True
    mapped_only: Annotated[bool, Option("Leave unmapped reads out of the BAM.")] = False
    sample: Annotated[
        str | None, Option("The read group's SM.", metavar="NAME", otherwise="the prefix")
    ] = None
    library: Annotated[
        str | None, Option("The read group's LB.", metavar="NAME", otherwise="the sample")
    ] = None
    read_group: Annotated[
        str | None, Option("The read group's ID.", metavar="ID", otherwise="the prefix")
    ] = None
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for option in ("sample", "library", "read_group"):
            if (name := getattr(self, option)) is not None and not (name and name.isprintable()):
                raise OptionError(
                    f"{flag(option)} must be a name with no tab or line end: {name!r}"
                )
