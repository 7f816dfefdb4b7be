"""How many distinct molecules a library holds.

If each of `size` molecules is as likely to be read as any other, `n` templates show
`size * (1 - exp(-n / size))` of them (Lander and Waterman 1988; Picard's estimate). The interval
carries the chance in the number of duplicates. Uneven amplification makes the true size larger.
"""

import math
from collections.abc import Sequence

from adnars.statistics import Z_95
from adnars.summary import Estimate

_BISECTIONS = 100


def estimate_complexity(templates: int, molecules: int) -> Estimate:
    """With no duplicate there is only a lower limit."""
    duplicates = templates - molecules
    # The score interval of a Poisson count. Duplicates vary less than that once they are common.
    centre = duplicates + Z_95**2 / 2
    reach = Z_95 * math.sqrt(duplicates + Z_95**2 / 4)
    estimate = _size(templates, duplicates)
    if estimate is None:
        return Estimate(None, max(_size(templates, centre + reach) or 0, molecules), None)
    seen = templates / estimate
    variance = estimate * math.exp(-seen) * (-math.expm1(-seen) - seen * math.exp(-seen))
    narrowing = math.sqrt(min(1.0, max(variance, 0.0) / duplicates))
    low, high = (
        _size(templates, duplicates + narrowing * (centre + side - duplicates))
        for side in (reach, -reach)
    )
    return Estimate(estimate, max(low or 0, molecules), high)


def distinct_molecules(templates: int, molecules: int, times: Sequence[float]) -> list[float]:
    """Those seen once the library has been read each of `times` as much, in all."""
    # With no duplicate yet, the least complexity that fits is all that can be promised.
    complexity = estimate_complexity(templates, molecules)
    size = complexity.estimate or complexity.low or 1
    return [-size * math.expm1(-factor * templates / size) for factor in times]


def new_molecules(libraries: Sequence[tuple[int, int]], times: int) -> int | None:
    """Those of them not yet seen, from each library's templates and molecules."""
    new = (max(distinct_molecules(*one, [times])[0] - one[1], 0) for one in libraries)
    return round(sum(new)) if libraries else None


def total_complexity(libraries: Sequence[Estimate]) -> Estimate:
    """The limits are summed too, which errs on the wide side."""

    def total(parts: list[float | None]) -> float | None:
        return sum(filter(None, parts)) if parts and None not in parts else None

    return Estimate(
        total([library.estimate for library in libraries]),
        total([library.low for library in libraries]),
        total([library.high for library in libraries]),
    )


def _size(templates: int, duplicates: float) -> int | None:
    if duplicates <= 0:
        return None
    molecules = max(templates - duplicates, 1)
    low, high = molecules, templates**2 / duplicates + templates
    for _ in range(_BISECTIONS):
        size = math.sqrt(low * high)
        if -size * math.expm1(-templates / size) < molecules:
            low = size
        else:
            high = size
    return round(size)
