from collections.abc import Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Counts, Source
from adnars.alignments.selection import Selection, Windows
from adnars.damage.model import Model
from adnars.damage.rewriting import Target
from adnars.damage.stage import Request

class Tally:
    substitutions: NDArray[np.uint64]
    conditional: NDArray[np.uint64]
    ends: NDArray[np.uint64]
    lengths: NDArray[np.uint64]
    def __add__(self, other: Tally) -> Tally: ...

class Part:
    """Some of a library's molecules."""

    library: int
    nuclear: Tally
    organelles: Tally
    nuclear_molecules: int
    molecules: int

class Noise:
    deamination: NDArray[np.float64]
    """By kind and zone: the distances from the 5' end, those from the 3' end, the interior."""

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
    def noise(self, library: int | None) -> Noise: ...

class Written:
    records: int
    changed_bases: int

def rewrite(
    source: Source, selection: Selection, models: Sequence[Model], target: Target, threads: int
) -> Written: ...
