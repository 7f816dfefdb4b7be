"""Which of a panel's sites are used, and whether the panel fits the reads at all."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars.dna import TRANSITION
from adnars.errors import InputError
from adnars.formats.panel import Panel
from adnars.options import PathLike
from adnars.references.builds import Build
from adnars.xcontam.options import Options

_LEAST_READS_TO_JUDGE = 20
_MOST_FOREIGN = 0.2
"""Half of a site's reads show neither allele if the site is misplaced, and under 2% if not."""


@dataclass(frozen=True)
class Sites:
    indices: NDArray[np.int64]
    """Among the positions that were counted."""
    rows: NDArray[np.int64]
    """Among the panel's sites."""
    positions: NDArray[np.int64]
    alleles: NDArray[np.uint8]
    frequencies: NDArray[np.float64]

    @classmethod
    def of(cls, panel: Panel, counted: NDArray[np.int64]) -> "Sites":
        return cls(
            np.searchsorted(counted, panel.positions),
            np.arange(len(panel.positions)),
            panel.positions,
            panel.alleles,
            panel.frequencies,
        )

    def where(self, kept: NDArray[np.bool_]) -> "Sites":
        return Sites(*(column[kept] for column in vars(self).values()))


def chosen_by(options: Options, sites: Sites, usual: tuple[int, int] | None) -> Sites:
    """Those in the user's region, or else the `usual` one, and of the kind that is asked for."""
    if span := options.span() or usual:
        sites = sites.where((sites.positions >= span[0]) & (sites.positions < span[1]))
    if options.transversions_only:
        sites = sites.where(sites.alleles[:, 0] ^ sites.alleles[:, 1] != TRANSITION)
    return sites


def for_default(options: Options, sites: Sites, build: Build | None) -> Sites:
    """Rare alleles and two reads count here. Of neighbours, which one read shows, only one does."""
    sites = chosen_by(options, sites, build.haploid_x if build else None)
    least = options.min_distance
    return sites.where(np.diff(sites.positions, prepend=-least) >= least)


def require_fit(
    path: PathLike, sites: Sites, counts: NDArray[np.uint32], build: Build | None
) -> None:
    """`counts` is by position, offset and base."""
    sites = sites.where(counts.reshape(len(counts), -1).max(axis=1)[sites.indices] > 0)
    own, middle = counts[sites.indices], counts.shape[1] // 2
    covered = own.any(axis=2).sum(axis=0)
    listed = np.take_along_axis(own, sites.alleles[:, None, :], axis=2).sum(axis=(0, 2))
    foreign = 1 - listed / np.maximum(own.sum(axis=(0, 2)), 1)
    if covered[middle] < _LEAST_READS_TO_JUDGE or foreign[middle] <= _MOST_FOREIGN:
        return
    cause = "it may be of another build" + (f" than the reads' {build.name}" if build else "")
    for shift, direction in ((-1, "high"), (1, "low")):
        if foreign[middle + shift] < _MOST_FOREIGN / 2:
            cause = (
                f"its positions are shifted: one too {direction} (a table counts from 0, a VCF "
                "from 1)"
            )
    raise InputError(
        f"{path}: the panel does not fit the reads: {foreign[middle]:.0%} of the bases at its "
        f"sites are neither of its alleles; {cause}"
    )
