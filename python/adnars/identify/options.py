"""The options of `identify`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, TypeAlias

from adnars.errors import OptionError
from adnars.options import Option, OptionalOutput, PathLike, StageOptions, Threads, one_or_many

Taxonomy: TypeAlias = Annotated[
    PathLike | None,
    Option("The panel's names: a column accession, and one for each rank.", metavar="TABLE"),
]
Clade: TypeAlias = Annotated[
    str | None, Option("Keep only this taxon of the panel, such as Mammalia.", metavar="NAME")
]


@dataclass(frozen=True)
class Options(StageOptions):
    reads: PathLike
    mates: PathLike | None = None
    _: KW_ONLY
    species: Annotated[
        PathLike | Sequence[PathLike],
        Option("The panel of genomes: GenBank or FASTA, up to 100 Mb.", metavar="FILE"),
    ]
    output: OptionalOutput = None
    taxonomy: Taxonomy = None
    clade: Clade = None
    split: Annotated[bool, Option("Write each taxon's reads as FASTQ.")] = False
    index_cache: Annotated[
        PathLike | None,
        Option("Where to keep the panel's index.", metavar="DIR", otherwise="~/.cache/adnars"),
    ] = None
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not one_or_many(self.species):
            raise OptionError("--species must name at least one file")
        if self.split and self.output is None:
            raise OptionError("--split needs --output")
