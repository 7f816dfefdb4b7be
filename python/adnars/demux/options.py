"""The options of `demux`."""

from dataclasses import dataclass
from typing import Annotated

from adnars.errors import OptionError
from adnars.formats.cycles import ReadStructure, parse_cycles
from adnars.formats.reads import ReadFiles, is_standard_stream
from adnars.formats.sample_sheet import MAX_LANE, SampleSheet
from adnars.options import (
    Option,
    Output,
    PathLike,
    Threads,
)


@dataclass(frozen=True, kw_only=True)
class Options(ReadFiles):
    samples: Annotated[PathLike, Option("Sample names and their indices.", metavar="SHEET")]
    output: Output
    index1: Annotated[
        PathLike | None, Option("First index reads.", metavar="FILE", otherwise="headers or tags")
    ] = None
    index2: Annotated[PathLike | None, Option("Second index reads.", metavar="FILE")] = None
    inline: Annotated[
        bool, Option("The sheet's indices are barcodes that the reads start with.")
    ] = False
    override_cycles: Annotated[
        str | None,
        Option(
            "What the cycles hold, like U5Y50;I8;I8.", metavar="CYCLES", otherwise="the sheet's"
        ),
    ] = None
    name_column: Annotated[
        str | None, Option("The sheet's column that names the samples.", metavar="TITLE")
    ] = None
    index2_orientation: Annotated[
        str,
        Option(
            "reverse: the sheet has the reverse complement of what is read.",
            choices=("auto", "forward", "reverse"),
        ),
    ] = "auto"
    lane: Annotated[
        int | None, Option("The lane of all reads.", (1, MAX_LANE), otherwise="from read names")
    ] = None
    rule: Annotated[
        str,
        Option(
            "deml is the published rule, with the four thresholds below.",
            choices=("posterior", "deml"),
        ),
    ] = "posterior"
    min_posterior: Annotated[float, Option("Assign at this or more.", (0.5, 0.9999))] = 0.95
    # deML's own defaults.
    mismatches: Annotated[int, Option("deML: the most in either index.", (0, 6))] = 2
    max_z0: Annotated[float, Option("deML: the worst fit.", (0, 1000))] = 80.0
    min_z1: Annotated[float, Option("deML: the least lead over other samples.", (0, 1000))] = 20.0
    max_z2: Annotated[float, Option("deML: the highest odds of mispairing.", (0, 1000))] = 60.0
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.inline and (self.index1 or self.index2):
            raise OptionError("give --inline or index reads; for both kinds, run demux twice")
        if is_standard_stream(self.output) and self.format != "bam":
            raise OptionError("-o - needs --format bam, since FASTQ takes a file for each sample")

    def require_index1(self, sheet: SampleSheet) -> None:
        if self.index2 and not self.index1 and any(row.index1 for row in sheet.rows):
            raise OptionError("--index2 needs --index1, unless the sheet has only second indices")

    def structure(self, sheet: SampleSheet) -> ReadStructure:
        if self.override_cycles is None:
            return sheet.structure(self.lane)
        try:
            return parse_cycles(self.override_cycles)
        except ValueError as cause:
            raise OptionError(f"--override-cycles {cause}") from None
