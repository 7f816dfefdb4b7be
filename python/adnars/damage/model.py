"""What is taken to be a library's damage when its reads are picked, rescaled or masked."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from adnars._core import damage as core
from adnars.damage.libraries import Counted
from adnars.deamination.ends import possible_kinds

_WORTH_MASKING = 0.01
"""Over the interior's rate: as many wrong bases as a quality of 20 lets through."""


@dataclass(frozen=True)
class Model:
    sample: "core.Sample"
    undamaged: float
    """The share of the molecules that are surely a contaminant's."""
    masked: list[list[list[int]]]
    """How many bases: outside CpG and in it, at the 5' and the 3' end, for C to T and G to A."""


def model_of(library: Counted, mask: Literal["auto"] | int | None) -> Model:
    rates = library.sample.deamination
    excess = (rates[..., :-1] - rates[..., -1:]).reshape(2, 2, 2, -1).swapaxes(1, 2)
    reach = (excess >= _WORTH_MASKING).sum(axis=3) if mask == "auto" else mask or 0
    possible = np.array([possible_kinds(library.tally, library.contexts)] * 2)
    for end, kind in (library.contexts.damaged_ends() if library.contexts else {}).items():
        possible[1, end, kind] = True
    masked = np.where(possible, reach, 0)
    return Model(library.sample, library.found.contamination.low or 0, masked.tolist())
