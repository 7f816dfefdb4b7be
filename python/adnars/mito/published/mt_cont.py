"""mtCont: the likeliest contaminant of a database, and its share (equations 28 to 30)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import Reads
from adnars.mito.database import Database
from adnars.mito.published.cont_deam import Rates, peak
from adnars.mito.result import RankedContaminant
from adnars.statistics import LikelihoodCurve
from adnars.summary import Estimate

_RANKED = 10
_SURE = 0.9


@dataclass(frozen=True)
class MtCont:
    share: Estimate
    """Of bases, for the best candidate."""
    curve: LikelihoodCurve
    ranking: list[RankedContaminant]


def mt_cont(
    reads: Reads, endogenous: NDArray[np.float64], rates: Rates, *databases: Database
) -> MtCont:
    """`endogenous` has the posterior of each base at each site."""
    present = np.any([one.genomes.frequencies > 1e-9 for one in databases], axis=0)
    # Only the sites at which some candidate may well differ from the individual count.
    used = np.asarray((present & (endogenous < _SURE)).any(axis=1) & databases[0].known)
    logs = np.vstack([reads.mt_cont(endogenous, rates, one.genomes, used) for one in databases])
    names = [name for one in databases for name in one.names]
    shares, tops = np.arange(logs.shape[1]) / logs.shape[1], logs.max(axis=1)
    order = np.argsort(-tops, kind="stable")[:_RANKED].tolist()
    ranking = [
        RankedContaminant(names[at], float(shares[logs[at].argmax()]), float(tops[at] - tops.max()))
        for at in order
    ]
    best = logs[order[0]]
    return MtCont(peak(shares, best), LikelihoodCurve(shares, best - best.max()), ranking)
