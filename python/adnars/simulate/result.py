"""The truth of a simulation."""

from dataclasses import dataclass, field
from pathlib import Path

from adnars.summary import NOT_IN_SUMMARY, Notice


@dataclass(frozen=True)
class SimulatedGenome:
    label: str
    """Starts the names of its reads."""
    source: str
    molecules: int
    bases: int
    sequence: str = field(repr=False, metadata=NOT_IN_SUMMARY)


@dataclass(frozen=True)
class SimulatedLibrary:
    name: str | None
    """Its read group and `LB`, where there are several."""
    kind: str
    contamination: float | None
    contamination_of_molecules: float | None
    distant_share: float | None


@dataclass(frozen=True)
class SimulatedHeteroplasmy:
    position: int
    """From 1: on the reference, or on the genome itself if it cannot be aligned to it."""
    major: str
    minor: str
    share: float
    """The probability that an endogenous molecule has the minor base."""


@dataclass(frozen=True)
class SimulationResult:
    contamination: float | None
    """The share of the people's bases that the contaminants really gave."""
    contamination_of_molecules: float | None
    genomes: list[SimulatedGenome]
    """The people's, the endogenous one first."""
    files: list[Path]
    warnings: list[Notice]
    distant_share: float | None = None
    """The share of all bases that nuclear copies and other species gave."""
    libraries: list[SimulatedLibrary] = field(default_factory=list)
    heteroplasmies: list[SimulatedHeteroplasmy] = field(default_factory=list)
