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

    @property
    def failed(self) -> list[SampleResult]:
        return [unit for unit in (*self.pools, *self.samples) if unit.error is not None]
