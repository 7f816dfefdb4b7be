"""The genome to impute from: a consensus of the nearest references (thesis, section 6.4.1).

The references are ordered by their distance from an initial estimate of the sample's genome, and
the nearest few vote at each site: once for the whole genome (its figure 6.4.2), or region by region
(6.4.3). The distances are those of its section 2.3.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars.dna import TRANSITION, UNKNOWN

Codes: TypeAlias = NDArray[np.uint8]


def distance(estimate: Codes, genome: Codes, metric: str) -> float:
    """Over the sites that the estimate has. It is infinite where a model sees saturation."""
    known = estimate != UNKNOWN
    changes, sites = (estimate ^ genome)[known], max(int(np.count_nonzero(known)), 1)
    differing = int(np.count_nonzero(changes))
    if metric == "hamming":
        return differing
    if metric == "jukes-cantor":
        return -3 / 4 * _log(1 - 4 / 3 * differing / sites)
    transitions = int(np.count_nonzero(changes == TRANSITION)) / sites
    transversions = differing / sites - transitions
    return -_log(1 - 2 * transitions - transversions) / 2 - _log(1 - 2 * transversions) / 4


def _log(value: float) -> float:
    return float(np.log(value)) if value > 0 else -np.inf


def consensus_of_nearest(
    estimate: Codes, genomes: Sequence[Codes], nearest: int, width: int | None, metric: str
) -> tuple[Codes, list[int]]:
    """The consensus, and the genomes that had a vote in it, from the nearest overall.

    That order also breaks a tie within a region, as where no read lies.
    """
    overall = sorted(range(len(genomes)), key=lambda at: distance(estimate, genomes[at], metric))
    parts, used = [], set()
    for start in range(0, len(estimate), width or len(estimate)):
        sites = slice(start, start + (width or len(estimate)))
        distances = [distance(estimate[sites], genomes[at][sites], metric) for at in overall]
        chosen = [overall[place] for place in np.argsort(distances, kind="stable")[:nearest]]
        parts.append(_majority(np.stack([genomes[at][sites] for at in chosen])))
        used.update(chosen)
    return np.concatenate(parts), [at for at in overall if at in used]


def _majority(voters: Codes) -> Codes:
    """Each column's commonest base. A tie goes to the first row that has one of the tied."""
    winners, most = voters[0], np.zeros(voters.shape[1], np.uint16)
    votes = [(voters == base).sum(axis=0, dtype=np.uint16) for base in range(UNKNOWN + 1)]
    for row in voters:
        support = np.choose(row, votes)
        winners, most = np.where(support > most, row, winners), np.maximum(support, most)
    return np.asarray(winners)
