"""The options of `mito`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Literal

from adnars.alignments.selection import Filters, MappedTo
from adnars.errors import OptionError
from adnars.genomes.called import MAX_QUALITY, MIN_QUALITY
from adnars.options import (
    Option,
    OptionalOutput,
    PathLike,
    Threads,
    flag,
)


@dataclass(frozen=True)
class Options(Filters):
    bam: PathLike
    _: KW_ONLY
    output: OptionalOutput = None
    reference: MappedTo = None
    contig: Annotated[
        str | None, Option("The mitochondrial contig, if its name does not tell.", metavar="NAME")
    ] = None
    endogenous: Annotated[
        Literal["auto", "majority"],
        Option(
            "Which genome is the individual's: as damage shows, or the majority where none is left."
        ),
    ] = "auto"
    contaminants: Annotated[
        Literal["auto", "one", "several"], Option("How many people contaminate.")
    ] = "auto"
    database: Annotated[
        PathLike | Sequence[PathLike],
        Option(
            "Possible contaminants to rank: FASTA, a .freq file or a folder.",
            metavar="PATH",
            otherwise="all haplogroups",
        ),
    ] = ()
    relatives: Annotated[
        PathLike | None,
        Option("Archaic genomes: a part of the prior, and names for lineages.", metavar="FASTA"),
    ] = None
    damage_profile: Annotated[
        PathLike | None,
        Option("Take endogenous damage from PREFIX.5p.prof and .3p.prof.", metavar="PREFIX"),
    ] = None
    split: Annotated[bool, Option("Write each source's reads as a BAM.")] = False
    min_quality: Annotated[
        int, Option("Write N for a base below this quality.", (0, MAX_QUALITY))
    ] = MIN_QUALITY
    min_depth: Annotated[
        int, Option("Write N for a base that fewer of the person's reads show.", (0, 10_000))
    ] = 0
    method: Annotated[
        Literal["adnars", "schmutzi"], Option("The default model, or schmutzi as published.")
    ] = "adnars"
    iterations: Annotated[
        int | None,
        Option("The most rounds of schmutzi's loop.", (1, 1000), otherwise="until steady"),
    ] = None
    no_predicted_contaminant: Annotated[
        bool, Option("Keep the contaminant that schmutzi calls out of its database.")
    ] = False
    damage_length: Annotated[
        int, Option("Bases from each end in which the published methods look for damage.", (1, 25))
    ] = 2
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.split and self.output is None:
            raise OptionError("--split needs --output")
        for name in ("iterations", "no_predicted_contaminant"):
            if getattr(self, name) and self.method != "schmutzi":
                raise OptionError(f"{flag(name)} needs --method schmutzi")
