"""New qualities for the vendor's calls, from their errors on the control reads.

The errors in each cell of cycle, base and quality are Poisson, with the mean

    bases * nominal error * exp(by_cycle + by_base + by_quality)

A ridge penalty shrinks the three terms to 0, so a quality that the control reads seldom have stays
as it was.
"""

from dataclasses import dataclass

import numpy as np

from adnars._core import basecall as core
from adnars.basecall import model
from adnars.basecall.controls import Controls
from adnars.basecall.model import UNKNOWN, Doubles, VendorModel

# The penalty, as a number of errors: a prior with a standard deviation of 3 Phred on each factor.
_PRIOR_ERRORS = 2.0
# Cycles have factors of their own, which matter less and are many: 1 Phred.
_CYCLE_SCALE = 1 / 3
_WORST_ERROR = 0.75
_NOMINAL = np.minimum(10 ** (np.arange(core.VENDOR_QUALITIES) / -10), _WORST_ERROR)


@dataclass(frozen=True)
class Recalibration:
    """Log factors on the nominal error."""

    by_cycle: Doubles
    by_base: Doubles
    by_quality: Doubles

    def model(self) -> VendorModel:
        factors = self.by_cycle[:, None, None] + self.by_base[:, None] + self.by_quality
        return VendorModel(model.as_qualities(-10 * np.log10(_NOMINAL * np.exp(factors))))

    def for_index(self, cycles: int) -> "Recalibration":
        """An index read has no control, but the vendor's qualities mean the same there."""
        return Recalibration(np.zeros(cycles), self.by_base, self.by_quality)


def recalibrate(controls: Controls) -> Recalibration:
    from scipy import sparse
    from sklearn.linear_model import PoissonRegressor

    cycles, known = controls.labels.shape[1], controls.labels != UNKNOWN
    shape = (cycles, 4, core.VENDOR_QUALITIES)
    cycle = np.broadcast_to(np.arange(cycles), known.shape)[known]
    cells = np.ravel_multi_index((cycle, controls.calls[known], controls.qualities[known]), shape)
    bases = np.bincount(cells)
    errors = np.bincount(cells, (controls.calls != controls.labels)[known])
    (seen,) = bases.nonzero()
    places = np.unravel_index(seen, shape)
    nominal = bases[seen] * _NOMINAL[places[2]]
    scales = (_CYCLE_SCALE, 1.0, 1.0)
    design = sparse.hstack(
        [
            scale * sparse.identity(size, format="csr")[place]
            for scale, size, place in zip(scales, shape, places, strict=True)
        ]
    )
    alpha = _PRIOR_ERRORS / nominal.sum()
    regression = PoissonRegressor(alpha=alpha, fit_intercept=False, solver="newton-cholesky")
    regression.fit(design.tocsr(), errors[seen] / nominal, sample_weight=nominal)
    by_cycle, by_base, by_quality = np.split(regression.coef_, [cycles, cycles + 4])
    return Recalibration(_CYCLE_SCALE * by_cycle, by_base, by_quality)
