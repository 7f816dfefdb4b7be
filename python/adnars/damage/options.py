"""The options of `damage`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Literal

from adnars.alignments.selection import Filters
from adnars.errors import OptionError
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
    min_score: Annotated[
        float | None,
        Option(
            "Write the molecules whose log odds of being damaged are this or more.",
            (-1000, 1000),
            metavar="S",
        ),
    ] = None
    rescale: Annotated[bool, Option("Write all reads with damage's qualities lowered.")] = False
    mask_ends: Annotated[
        str | int | None,
        Option(
            "Write all reads with what may be damage masked, this far from the ends.",
            metavar="auto|N",
            parse=str,
        ),
    ] = None
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.mask()
        if self.writes_reads and self.output is None:
            raise OptionError("--min-score, --rescale and --mask-ends need --output")

    @property
    def writes_reads(self) -> bool:
        return self.rescale or (self.min_score, self.mask_ends) != (None, None)

    def mask(self) -> Literal["auto"] | int | None:
        if self.mask_ends is None:
            return None
        if (text := str(self.mask_ends).strip().lower()) == "auto":
            return "auto"
        if not (text.isdecimal() and len(text) < 4 and int(text)):
            raise OptionError(f"--mask-ends must be auto, or from 1 to 999, not {self.mask_ends!r}")
        return int(text)
