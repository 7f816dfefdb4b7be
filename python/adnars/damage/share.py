"""The contaminant's share of molecules from damage alone: `mixture.py`'s likelihood, profiled.

Taking the ancient molecules as evenly damaged gives the highest share that the reads allow, and
letting them differ fivefold gives the lowest.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from adnars._core.alignments import interval
from adnars.damage.mixture import LEAST_SHARE, LOW_DAMAGE, MOST_SHARE, SHARE, START, Fit, Mixture
from adnars.statistics import UNKNOWN, Z_95
from adnars.summary import Estimate

if TYPE_CHECKING:
    from adnars._core.damage import Sample

_log = logging.getLogger(__name__)

_ROUNDS = (2000, 4000, None)
"""The molecules of each stratum that a round takes. The first two only find the ancient
molecules' own rates, which depend on the share."""
_LEAST_ANCIENT = 0.02
_DROP_95 = Z_95**2 / 2
_DEEPEST_DROP = 4.5
"""In log-likelihood: the shares beyond hold no weight that matters."""
_LONGEST_STEP = 0.12
_UNEVEN_STEP = 0.1
"""In the log of the ancient share."""
_UNEVEN_THRESHOLD = 3.3
"""In log-likelihood. An evenly damaged library reaches it once in 200 times."""
_LEAST_METHYLATED = 0.7
"""Of a mammal's CpG. An ancient molecule that is not methylated looks like a contaminant's."""
_WIDEST = 0.85
"""A wider interval is hardly narrower than the prior's, and is reported as unknown."""


@dataclass(frozen=True)
class Share:
    contamination: Estimate = UNKNOWN
    least: float | None = None
    """The lower bound if the ancient molecules differ in damage."""
    is_uneven: bool = False
    """Whether the reads show that they do. The interval then starts at `least`."""


def estimate_share(
    sample: "Sample", ends: Mapping[int, int], *, rests_on_cpg: bool, threads: int
) -> Share:
    """`ends` are as for `Mixture`. Damage that `rests_on_cpg` is as uneven as methylation is."""
    interior = sample.deamination[0, :, -1].sum()
    background, parameters = sample.background_transitions[:, -1].sum() / max(interior, 1e-9), START
    for number, most in enumerate(_ROUNDS, 1):
        patterns = sample.patterns(max(1 - parameters[SHARE], _LEAST_ANCIENT), most, threads)
        mixture = Mixture(patterns, background, ends)
        even = mixture.fit(parameters, [LOW_DAMAGE])
        parameters = even.parameters
        _log.info(
            "round %d: log posterior %.2f at a share of %.3f",
            number,
            even.log_posterior,
            parameters[SHARE],
        )
    dispersion = mixture.design_effect(even, SHARE, [LOW_DAMAGE])
    estimate, low, high = _interval(mixture, even, dispersion)
    if high - low > _WIDEST:
        return Share()
    uneven, least = _fit_uneven(mixture, even, dispersion)
    gain = (uneven.log_posterior - even.log_posterior) / mixture.design_effect(
        uneven, LOW_DAMAGE, []
    )
    _log.info("log-likelihood ratio for uneven damage: %.2f", gain)
    # Only molecules with all three parts damaged can tell the two fits apart.
    least, is_uneven = min(least, low), len(ends) == 2 and gain > _UNEVEN_THRESHOLD
    if rests_on_cpg:
        least = max(min(least, 1 - (1 - low) / _LEAST_METHYLATED), 0.0)
    if is_uneven:
        estimate = min(max(_reported(uneven.parameters[SHARE]), least), estimate)
    low = least if is_uneven or rests_on_cpg else low
    return Share(Estimate(estimate, low, high), least, is_uneven)


def _reported(share: float) -> float:
    return float(share) if share > LEAST_SHARE else 0.0


def _refit(mixture: Mixture, near: Fit, share: float, fixed: list[int]) -> Fit:
    start = near.parameters.copy()
    start[SHARE] = min(max(share, LEAST_SHARE), MOST_SHARE)
    return mixture.fit(start, fixed)


def _interval(mixture: Mixture, even: Fit, dispersion: float) -> tuple[float, float, float]:
    """From the profile, in steps of about a standard error to either side of its peak."""
    information = np.delete(np.delete(even.information, LOW_DAMAGE, 0), LOW_DAMAGE, 1)
    standard_error = (dispersion * np.linalg.inv(information)[SHARE, SHARE]) ** 0.5
    profile = {_reported(even.parameters[SHARE]): 0.0}
    for direction, bound in ((-1, LEAST_SHARE), (1, MOST_SHARE)):
        fit, relative = even, 0.0
        step = direction * min(standard_error, _LONGEST_STEP)
        while fit.parameters[SHARE] != bound and relative > -_DEEPEST_DROP:
            fit = _refit(mixture, fit, fit.parameters[SHARE] + step, [SHARE, LOW_DAMAGE])
            relative = (fit.log_posterior - even.log_posterior) / dispersion
            profile[_reported(fit.parameters[SHARE])] = relative
            step *= 1.15
    shares = sorted(profile)
    estimate, low, high = interval(shares, [profile[share] for share in shares])
    # With no contaminant its lengths mean nothing, so the profile has a cusp there.
    return estimate, 0.0 if profile.get(0, -np.inf) > -_DROP_95 else low, high


def _fit_uneven(mixture: Mixture, even: Fit, dispersion: float) -> tuple[Fit, float]:
    """The best fit with weakly damaged molecules allowed, and the lower bound of its share.

    They can stand in for a contaminant, so the profile is followed down from the even fit's share.
    """
    fits, drops = [even], [0.0]
    while fits[-1].parameters[SHARE] > LEAST_SHARE and drops[-1] < _DROP_95:
        lower = 1 - (1 - fits[-1].parameters[SHARE]) * np.exp(_UNEVEN_STEP)
        fits.append(_refit(mixture, fits[-1], lower, [SHARE]))
        best = max(fits, key=lambda fit: fit.log_posterior)
        drops = [(best.log_posterior - fit.log_posterior) / dispersion for fit in fits]
    shares = [_reported(fit.parameters[SHARE]) for fit in fits]
    # A likelihood falls about as the square of the distance.
    least = np.interp(_DROP_95**0.5, np.sqrt(drops[-2:]), shares[-2:])
    best = max(fits, key=lambda fit: fit.log_posterior)
    return mixture.fit(best.parameters, []), float(least if drops[-1] >= _DROP_95 else shares[-1])
