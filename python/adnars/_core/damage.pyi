from collections.abc import Sequence
from typing import final, type_check_only

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Counts, Source
from adnars.alignments.selection import Selection, Windows
from adnars.damage.model import Model
from adnars.damage.rewriting import Target
from adnars.damage.stage import Request

@final
class Tally:
    substitutions: NDArray[np.uint64]
    conditional: NDArray[np.uint64]
    ends: NDArray[np.uint64]
    lengths: NDArray[np.uint64]
    def __add__(self, other: Tally, /) -> Tally: ...
    def __radd__(self, other: Tally, /) -> Tally: ...

@type_check_only
class Part:
    """Some of a library's molecules."""

    library: int
    nuclear: Tally
    organelles: Tally
    nuclear_cpg: NDArray[np.uint64]
    organelles_cpg: NDArray[np.uint64]
    """By end, distance and kind: the bases in a CpG that are deaminated, and all of them."""
    clipped: int
    nuclear_molecules: int
    molecules: int

@type_check_only
class Patterns:
    """Pools of like molecules."""

    strata: NDArray[np.int64]
    sampled: NDArray[np.float64]
    weights: NDArray[np.float64]
    """The library's molecules for each one that was sampled."""
    log_lengths: NDArray[np.float64]
    ratios: NDArray[np.float64]
    """By pool and part: the 5' end, the 3' end, the interior."""

@type_check_only
class Sample:
    deamination: NDArray[np.float64]
    """Outside CpG and in it, by kind and zone: each distance from either end, then the interior."""
    background_transitions: NDArray[np.float64]
    """By kind and zone, the rates of the errors that look like deamination."""
    def patterns(self, ancient: float, most: int | None, threads: int) -> Patterns: ...

@final
class Survey:
    counts: list[Counts]
    """Of each window."""
    parts: list[Part]
    def __new__(
        cls,
        source: Source,
        selection: Selection,
        windows: Windows | None,
        request: Request,
        threads: int,
    ) -> Survey: ...
    def sample(self, library: int | None, nuclear_only: bool, threads: int) -> Sample: ...

@type_check_only
class Written:
    records: int
    changed_bases: int

def rewrite(
    source: Source, selection: Selection, models: Sequence[Model], target: Target, threads: int
) -> Written: ...
