"""A library's ends at CpG and elsewhere. UDG leaves the damage of a methylated cytosine."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars.statistics import proportion

DEAMINATIONS = ((1, 3), (2, 0))
"""C to T and G to A, by the bases' codes."""
INTERIOR = slice(10, None)
_OUTER = slice(3)
_LEAST_RATIO = 1.5
"""Of CpG's rate to the others', for the library to count as methylated."""
_LEAST_CHANGES = 5
_BEFORE_LAST = 0.5
"""About the part of the last base's rate that the base before it has."""


@dataclass(frozen=True)
class Contexts:
    """By end, distance and kind: the bases that are deaminated, and all that were read."""

    at_cpg: NDArray[np.float64]
    elsewhere: NDArray[np.float64]

    @classmethod
    def of(cls, substitutions: NDArray[np.uint64], at_cpg: NDArray[np.uint64]) -> "Contexts":
        kinds = [
            np.stack([substitutions[:, :, old, new], substitutions[:, :, old].sum(axis=2)], axis=2)
            for old, new in DEAMINATIONS
        ]
        every, own = np.stack(kinds, axis=2).astype(float), at_cpg.astype(float)
        others = every - own
        # The partner of a G at the 5' end, or of a C at the 3' end, lies beyond the molecule. Some
        # of these are in a CpG too, and the next base tells how many, and how damaged.
        for end, kind in ((0, 1), (1, 0)):
            hidden = own[end, 1, kind] * every[end, 0, kind, 1] / max(every[end, 1, kind, 1], 1)
            changed = min(hidden[0] / _BEFORE_LAST, hidden[1], others[end, 0, kind, 0])
            others[end, 0, kind] -= changed, changed
        return cls(own, others)

    @property
    def is_methylated(self) -> bool:
        """Judged past the last base, where half UDG treatment spares all cytosines."""
        own, others = (it[:, 1:].sum(axis=(0, 1, 2)) for it in (self.at_cpg, self.elsewhere))
        most = _LEAST_RATIO * (proportion(*others).high or 0)
        return own[0] >= _LEAST_CHANGES and (proportion(*own).low or 0) > most

    def without_cpg(self, substitutions: NDArray[np.uint64]) -> NDArray[np.float64]:
        counts = substitutions.astype(float)
        for kind, (old, new) in enumerate(DEAMINATIONS):
            changed, bases = np.moveaxis(self.elsewhere[:, :, kind], -1, 0)
            counts[:, :, old, new] = changed
            counts[:, :, old, old] -= counts[:, :, old].sum(axis=2) - bases
        return counts.clip(0)

    def damaged_ends(self) -> dict[int, int]:
        """For each end at which CpG's rate surely rises, its kind. True variants do not rise."""
        kinds = {}
        for end, counts in enumerate(self.at_cpg):
            outer, inner = counts[_OUTER].sum(axis=0), counts[INTERIOR].sum(axis=0)
            rises = [
                (proportion(*own).low or 0) - (proportion(*floor).high or 0)
                if own[0] >= _LEAST_CHANGES
                else 0
                for own, floor in zip(outer, inner, strict=True)
            ]
            if max(rises) > 0.01:
                kinds[end] = int(np.argmax(rises))
        return kinds
