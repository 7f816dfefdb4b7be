"""The options of `xcontam`."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Literal

from adnars.alignments.selection import Filters, MinMappingQuality
from adnars.errors import OptionError
from adnars.options import (
    Option,
    OptionalOutput,
    PathLike,
    Threads,
    require_range,
)


@dataclass(frozen=True)
class Options(Filters):
    bam: PathLike
    _: KW_ONLY
    panel: Annotated[
        PathLike | Sequence[PathLike],
        Option("A phased VCF or BCF, or allele frequencies as VCF or a table.", metavar="FILE"),
    ]
    output: OptionalOutput = None
    reference: Annotated[
        PathLike | None, Option("Needed for CRAM, or without MD tags.", metavar="FASTA")
    ] = None
    frequency_field: Annotated[
        str | None, Option("The VCF's INFO field to use, like EUR_AF.", metavar="KEY")
    ] = None
    contaminant_samples: Annotated[
        PathLike | None,
        Option("A phased panel's samples that are of the contaminant's people.", metavar="FILE"),
    ] = None
    genetic_map: Annotated[
        PathLike | None, Option("For a phased panel.", metavar="FILE", otherwise="1 cM a Mb")
    ] = None
    index_cache: Annotated[
        PathLike | None,
        Option(
            "Where to keep a phased panel, reduced.", metavar="DIR", otherwise="~/.cache/adnars"
        ),
    ] = None
    contaminants: Annotated[Literal["one", "many"], Option("Haplotypes that contaminate.")] = "one"
    region: Annotated[
        str | None, Option("The part of X to use.", metavar="START-END", otherwise="by the build")
    ] = None
    transversions_only: Annotated[bool, Option("Leave out the sites that damage can mimic.")] = (
        False
    )
    min_depth: Annotated[int, Option("At a site, for the published methods.", (2, 1000))] = 3
    max_depth: Annotated[int, Option("At a site.")] = 20
    min_frequency: Annotated[
        float, Option("Of the minor allele, for the published methods.", (0, 0.5))
    ] = 0.05
    min_distance: Annotated[int, Option("Between sites.", (1, 10**6))] = 10
    flank: Annotated[
        int, Option("Bases on each side of a site that give the error rate.", (1, 20))
    ] = 4
    blocks: Annotated[int, Option("Of the jackknife.", (2, 10**6))] = 1000
    min_base_quality: Annotated[int, Option("For the published methods.", (0, 93))] = 20
    min_mapping_quality: MinMappingQuality = 30
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("max_depth", self.max_depth, self.min_depth, 1000)
        self.span()
        if self.frequency_field and self.contaminant_samples is not None:
            raise OptionError("give either --frequency-field or --contaminant-samples")

    def span(self) -> tuple[int, int] | None:
        """The region, zero-based and half-open."""
        if self.region is None:
            return None
        found = re.fullmatch(
            r"(?:\w+:)?(\d{1,10})-(\d{1,10})", self.region.replace(",", "").strip()
        )
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise OptionError(f"--region must be like 5000000-154900000, not {self.region!r}")
        return int(found[1]) - 1, int(found[2])
