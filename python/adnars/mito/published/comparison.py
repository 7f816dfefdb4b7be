"""The published estimates side by side, for a genome that has been called."""

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import Reads
from adnars.mito.database import Database
from adnars.mito.published.cont_deam import ContDeam
from adnars.mito.result import Methods
from adnars.statistics import UNKNOWN, proportion
from adnars.summary import Estimate

_SURE_BASE = 0.999
_RARE = 0.05
"""A base is diagnostic if it is called so surely, and is so rare in the database."""


def compare(
    reads: Reads,
    endogenous: NDArray[np.float64],
    database: Database,
    damage: ContDeam,
    mt_cont: Estimate | None,
) -> Methods:
    """With no estimate from `mt_cont`, there is no genome to compare reads with."""
    if mt_cont is None:
        return Methods(damage.share, UNKNOWN, UNKNOWN, 0, UNKNOWN)
    bases, frequencies = endogenous.argmax(axis=1), database.genomes.frequencies
    is_rare = frequencies[np.arange(len(bases)), bases] < _RARE
    is_sure = (endogenous.max(axis=1) > _SURE_BASE) & reads.counts.any(axis=1)
    sites = np.flatnonzero(is_rare & is_sure)
    alleles = np.column_stack([sites, bases[sites], frequencies[sites].argmax(axis=1)])
    own, other = reads.diagnostic_reads(alleles, damage.double_stranded)
    return Methods(
        damage_only=damage.share,
        database=mt_cont,
        diagnostic_positions=proportion(other, own + other),
        diagnostic_sites=len(sites),
        contammix=Estimate(*reads.contam_mix(bases.astype(np.uint8), database.genomes)),
    )
