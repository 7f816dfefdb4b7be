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
    noise: "core.Noise"
    undamaged: float
    """The share of the molecules that are surely a contaminant's."""
    masked: list[list[int]]
    """How many bases, at the 5' and the 3' end, for C to T and for G to A."""


def model_of(library: Counted, noise: "core.Noise", mask: Literal["auto"] | int | None) -> Model:
    rates = noise.deamination
    excess = (rates[:, :-1] - rates[:, -1:]).reshape(2, 2, -1).swapaxes(0, 1)
    reach = (excess >= _WORTH_MASKING).sum(axis=2) if mask == "auto" else mask or 0
    masked = np.where(possible_kinds(library.tally), reach, 0)
    return Model(noise, library.found.contamination.low or 0, masked.tolist())
