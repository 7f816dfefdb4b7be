"""The sites that contaminationX uses (Moreno-Mayar et al. 2020, sections 4.1 and 4.2)."""

import numpy as np
from numpy.typing import NDArray

from adnars.references.builds import Build
from adnars.xcontam.options import Options
from adnars.xcontam.sites import Sites, chosen_by

_START = 5_000_000
_MARGIN = 31_043
"""The paper stops at 154,900,000 on hg19, this far short of the second pseudo-autosomal region."""


def published_sites(
    options: Options, sites: Sites, build: Build | None, depths: NDArray[np.int64]
) -> Sites:
    """`depths` are at the positions that were counted."""
    sites = chosen_by(options, sites, (_START - 1, build.haploid_x[1] - _MARGIN) if build else None)
    minor = np.minimum(sites.frequencies, 1 - sites.frequencies)
    sites = sites.where(minor >= options.min_frequency - 1e-9)
    apart = np.diff(sites.positions, prepend=-np.inf, append=np.inf) >= options.min_distance
    sites = sites.where(apart[:-1] & apart[1:])
    depth = depths[sites.indices]
    return sites.where((depth >= options.min_depth) & (depth <= options.max_depth))
