"""The options of `map`."""

import re
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, TypeAlias

from adnars.errors import OptionError
from adnars.options import (
    Option,
    Output,
    PathLike,
    StageOptions,
    Threads,
    flag,
)

IndexCache: TypeAlias = Annotated[
    PathLike | None,
    Option(
        "Where to keep indexes that have to be made.",
        metavar="DIR",
        otherwise="~/.cache/adnars",
    ),
]
OF_OWN_ALIGNER = ("reference", "linear", "damage")
OF_BWA = ("bwa_options", "index_cache", "chunk_size")
# Those that bear on the alignments alone, and not on files, formats or threads.
_BWA_OPTIONS = re.compile(r"((-[noeidlkmMOERq]\s*(-?[0-9]+(\.[0-9]+)?|\.[0-9]+)|-[LN])(\s+|$))*")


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
    genome: Annotated[
        PathLike | None, Option("Map to this whole genome, with bwa aln.", metavar="FASTA")
    ] = None
    bwa_options: Annotated[str, Option("For bwa aln, with --genome.", metavar="TEXT")] = (
        "-n 0.01 -o 2 -l 1024"
    )
    index_cache: IndexCache = None
    chunk_size: Annotated[
        int,
        Option("With --genome, the molecules that are mapped and saved at once.", (1000, 10**9)),
    ] = 2_000_000
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for option in OF_BWA if self.genome is None else OF_OWN_ALIGNER:
            if getattr(self, option) != getattr(Options, option):
                cause = "needs" if self.genome is None else "does not go with"
                raise OptionError(f"{flag(option)} {cause} --genome")
        if not _BWA_OPTIONS.fullmatch(self.bwa_options.strip()):
            raise OptionError(
                f"--bwa-options must be like {Options.bwa_options!r}, with -n, -o, -e, -i, -d, -l, "
                f"-k, -m, -M, -O, -E, -R, -q, -L or -N, not {self.bwa_options!r}"
            )
        for option in ("sample", "library", "read_group"):
            if (name := getattr(self, option)) is not None and not (name and name.isprintable()):
                raise OptionError(
                    f"{flag(option)} must be a name with no tab or line end: {name!r}"
                )
