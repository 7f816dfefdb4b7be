"""The options of `run` and `report`."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, TypeAlias

from adnars.errors import OptionError
from adnars.identify.options import Clade, Taxonomy
from adnars.map.options import IndexCache
from adnars.options import (
    Option,
    PathLike,
    StageOptions,
    Threads,
)

Blanks: TypeAlias = Annotated[
    str | Sequence[str],
    Option("A sample that is a blank, or a pattern like 'EB*'.", metavar="NAME"),
]


@dataclass(frozen=True)
class Options(StageOptions):
    inputs: Annotated[
        tuple[Any, ...],
        Option("Files, folders or tables; lists of them; DataFrames.", required=False),
    ]
    _: KW_ONLY
    output: Annotated[
        PathLike,
        Option(
            "The folder to write; for the demo, adnars-demo.",
            metavar="DIR",
            short="-o",
            required=False,
        ),
    ]
    samples: Annotated[
        PathLike | None,
        Option("Demultiplex the reads by this sample sheet first.", metavar="SHEET"),
    ] = None
    reference: Annotated[
        PathLike | None,
        Option("To map to, or what BAMs were mapped to.", metavar="FASTA", otherwise="the rCRS"),
    ] = None
    genome: Annotated[
        PathLike | None,
        Option("Also map raw reads to this whole genome, with bwa aln.", metavar="FASTA"),
    ] = None
    species: Annotated[
        PathLike | Sequence[PathLike],
        Option("Identify each sample by this panel of genomes: GenBank or FASTA.", metavar="FILE"),
    ] = ()
    taxonomy: Taxonomy = None
    clade: Clade = None
    index_cache: IndexCache = None
    panel: Annotated[
        PathLike | Sequence[PathLike],
        Option("X haplotypes or allele frequencies, for whole genomes.", metavar="FILE"),
    ] = ()
    blanks: Blanks = ()
    align_with: Annotated[
        PathLike | Sequence[PathLike],
        Option("Published genomes or an outgroup, to add to genomes.fa.", metavar="FASTA"),
    ] = ()
    dedup: Annotated[bool, Option("Leave out PCR duplicates.")] = True
    share: Annotated[bool, Option("Let the samples of an animal inform each other.")] = True
    config: Annotated[
        PathLike | None, Option("Options, in a table for each stage.", metavar="TOML")
    ] = None
    options: Mapping[str, Mapping[str, Any]] | None = None
    scheduler: Annotated[
        str | None, Option("Run on this Dask scheduler's workers.", metavar="ADDRESS")
    ] = None
    dry_run: Annotated[bool, Option("Show the plan, and write nothing.")] = False
    demo: Annotated[
        bool, Option("Simulate a small study, and show the truth beside the results.")
    ] = False
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.demo == bool(self.inputs) or (self.demo and self.dry_run):
            raise OptionError("give either input files, or --demo without --dry-run")


@dataclass(frozen=True)
class ReportOptions(StageOptions):
    folders: Annotated[tuple[PathLike, ...], Option("Where the summaries lie, at any depth.")]
    _: KW_ONLY
    output: Annotated[PathLike, Option("The folder to write.", metavar="DIR", short="-o")]
    blanks: Blanks = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.folders:
            raise OptionError("give a folder of summaries")
