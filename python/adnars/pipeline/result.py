"""What `run` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from adnars.genomes.alignment import Comparison
from adnars.summary import NOT_IN_SUMMARY, Notice


@dataclass(frozen=True)
class Step:
    stage: str
    prefix: Path
    state: Literal["ran", "reused", "planned"]


@dataclass(frozen=True)
class Library:
    """As the table of samples gave it."""

    name: str
    tag: str
    """The `LB` of the reads that the run mapped."""
    udg: str | None
    columns: dict[str, str]
    """`type`, `batch`, and those that adnars does not know. Lanes that differ are joined by `;`."""


@dataclass(frozen=True)
class SampleResult:
    name: str
    folder: Path
    error: str | None
    """Why it failed, if it did."""
    steps: list[Step]
    summaries: dict[str, list[dict[str, Any]]] = field(repr=False, metadata=NOT_IN_SUMMARY)
    """By stage, the JSON summary of each of its steps."""
    warnings: list[Notice]
    """Those of the pipeline itself; each stage's are in its summary."""
    libraries: list[Library] = field(default_factory=list)
    is_blank: bool = False
    matches: list[str] = field(default_factory=list)
    """Of a blank, the samples whose genome its reads show."""


@dataclass(frozen=True)
class PipelineResult:
    samples: list[SampleResult]
    pools: list[SampleResult]
    """Base calling and demultiplexing, which come before the samples."""
    report: Path | None
    table: Path | None
    warnings: list[Notice]
    species: dict[str, list[list[list[str]]]] = field(default_factory=dict)
    """By contig, species and lineage, the samples that were sorted for a joint consensus."""
    genomes: Comparison | None = None
    methods: str = field(default="", repr=False, metadata=NOT_IN_SUMMARY)
    """What was run, with its references, for a paper."""

    @property
    def failed(self) -> list[SampleResult]:
        return [unit for unit in (*self.pools, *self.samples) if unit.error is not None]
