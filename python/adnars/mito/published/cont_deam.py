"""contDeam: contamination from deamination alone (equations 1 to 8)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import interval
from adnars._core.mito import Reads
from adnars.deamination.ends import library_kind
from adnars.dna import UNKNOWN as N
from adnars.dna import encode
from adnars.statistics import UNKNOWN
from adnars.summary import Estimate

if TYPE_CHECKING:
    from adnars._core.damage import Tally

Rates: TypeAlias = NDArray[np.float64]
"""Of deamination, by end, distance from it, true base and new base."""

_A, _C, _G, _T = range(4)
_SHARES = np.arange(200) / 200
_MIN_DOUBLY_DAMAGED = 3


@dataclass(frozen=True)
class ContDeam:
    share: Estimate
    """Of molecules."""
    rates: Rates
    """The endogenous molecules'."""
    tally: "Tally"
    """Of all molecules, against the reference."""
    double_stranded: bool


def cont_deam(reads: Reads, reference: str, length: int, given: Rates | None) -> ContDeam:
    """Unless they are `given`, the endogenous rates are those of the molecules that are
    deaminated at their other end, over `length` bases."""
    template = encode(reference)
    tally = reads.tally(template, np.ones(len(reads.lengths), bool))
    double = library_kind(tally).strands != "single"
    rates = rates_of(tally.conditional, length, double) if given is None else np.nan_to_num(given)
    doubly_damaged = (tally.conditional[0, 0] * (rates[0, 0] > 0)).sum()
    if given is None and doubly_damaged < _MIN_DOUBLY_DAMAGED:
        return ContDeam(UNKNOWN, rates_of(tally.substitutions, length, double), tally, double)
    # Equations 3 and 4, as their ratio. Many molecules have the same.
    logs = reads.deamination_ratios(rates, np.vstack([np.eye(N), np.ones(N)])[template])
    logs, molecules = np.unique(logs.round(3), return_counts=True)
    # Equations 5 to 8.
    by_molecule = np.log(np.outer(1 - _SHARES, np.exp(logs)) + _SHARES[:, None])
    return ContDeam(peak(_SHARES, (by_molecule * molecules).sum(axis=1)), rates, tally, double)


def peak(shares: NDArray[np.float64], log_likelihoods: NDArray[np.float64]) -> Estimate:
    """The best of the shares that were tried, as the programs give it, and its 95% interval."""
    _, low, high = interval(shares.tolist(), log_likelihoods.tolist())
    best = float(shares[log_likelihoods.argmax()])
    return Estimate(best, min(low, best), max(high, best))


def rates_of(counts: NDArray[np.uint64], length: int, double_stranded: bool) -> Rates:
    """C to T at the 5′ end; and at the 3′ end G to A if double-stranded, else C to T."""
    rates = np.zeros((2, length, 4, 4))
    for end, (old, new) in enumerate([(_C, _T), (_G, _A) if double_stranded else (_C, _T)]):
        seen = counts[end, :length, old]
        rates[end, :, old, new] = seen[:, new] / np.maximum(seen.sum(axis=1), 1)
    return rates
