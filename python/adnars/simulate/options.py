"""The options of `simulate`."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Literal

from adnars.errors import OptionError
from adnars.options import (
    Option,
    Output,
    PathLike,
    StageOptions,
    Threads,
)
from adnars.simulate.library import LIBRARY_KINDS

LENGTHS = (30, 1000)
_DEPTHS = (0, 10**6)


@dataclass(frozen=True)
class Options(StageOptions):
    endogenous: PathLike = "U5b2b"
    _: KW_ONLY
    output: Output
    contaminant: Annotated[
        PathLike | Sequence[PathLike], Option("A FASTA file or a haplogroup.", metavar="GENOME")
    ] = "H1c"
    contamination: Annotated[
        float | Sequence[float],
        Option("The contaminants' share of the people's bases: once, or for each library.", (0, 1)),
    ] = 0.0
    depth: Annotated[
        float | Sequence[float],
        Option("Of the people's molecules: once for all libraries together, or for each.", _DEPTHS),
    ] = 30.0
    library: Annotated[
        str | Sequence[str], Option("Each library's kind of damage.", choices=LIBRARY_KINDS)
    ] = "double"
    nuclear_depth: Annotated[float, Option("Add nuclear copies, each at this depth.", _DEPTHS)] = (
        0.0
    )
    other_species: Annotated[
        PathLike | Sequence[PathLike],
        Option("Their genomes.", metavar="FASTA", otherwise="three made up"),
    ] = ()
    other_species_depth: Annotated[
        float, Option("Add other species, at this depth in all.", _DEPTHS)
    ] = 0.0
    heteroplasmy: Annotated[
        float | Sequence[float],
        Option("Add a site with a second base at this share.", (0, 0.5), metavar="SHARE"),
    ] = ()
    damage: Annotated[float, Option("Scale the deamination by this.", (0, 1.25))] = 1.0
    methylation: Annotated[
        float, Option("The share of molecules whose CpG keep their damage under UDG.", (0, 1))
    ] = 0.0
    length: Annotated[float, Option("Median of the endogenous molecules.", LENGTHS)] = 55.0
    contaminant_length: Annotated[
        float, Option("Median of the contaminant molecules.", LENGTHS)
    ] = 80.0
    length_spread: Annotated[
        float, Option("Standard deviation of the log of the length.", (0.01, 2))
    ] = 0.3
    quality: Annotated[float, Option("Mean base quality at a read's start.", (2, 91))] = 35.0
    duplication: Annotated[
        float, Option("The share of reads that are PCR duplicates.", (0, 0.95))
    ] = 0.0
    format: Annotated[
        Literal["bam", "molecules", "single", "pairs"],
        Option("True alignments, whole molecules, or raw reads with adapters."),
    ] = "bam"
    cycles: Annotated[int, Option("The length of raw reads.", (1, 1000))] = 75
    index: Annotated[
        str | None, Option("Write these indices in the FASTQ headers.", metavar="I7[+I5]")
    ] = None
    reference: Annotated[
        PathLike | None, Option("What a BAM is aligned to.", metavar="FASTA", otherwise="the rCRS")
    ] = None
    panel: Annotated[
        PathLike | None,
        Option("Simulate male X chromosomes from these allele frequencies.", metavar="FILE"),
    ] = None
    linear: Annotated[bool, Option("The genomes are not circles.")] = False
    seed: Annotated[int, Option("The same seed gives the same library.", (0, 2**63))] = 0
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.index is not None and (
            self.format == "bam" or not re.fullmatch(r"[ACGT]+(\+[ACGT]+)?", self.index)
        ):
            raise OptionError(
                "--index takes bases, like ACGTACG or ACGTACG+TTGACCA, and needs FASTQ"
            )
