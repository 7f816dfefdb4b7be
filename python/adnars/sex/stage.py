"""The karyotype whose copies of X and Y best fit their depths.

With `r` a chromosome's depth over the autosomes', and `n` its copies in a karyotype:

    chi_square = sum over X and Y of (r - n / 2)^2 / (standard_error^2 + bias^2)
    P(karyotype | reads) ∝ prior * exp(-chi_square / 2)
"""

import logging
from math import exp, sqrt

from adnars.alignments.file import Alignments
from adnars.coverage.chromosomes import SexDepths, measure
from adnars.options import stage, thread_count
from adnars.outputs import Outputs
from adnars.references.lookup import Reference
from adnars.sex.options import Options
from adnars.sex.result import SexResult
from adnars.statistics import Z_95
from adnars.summary import Estimate, Notice

_log = logging.getLogger(__name__)

UNDETERMINED = "undetermined"
_MOST_BYTES = 300_000_000
# Copies of X and of Y, and the prior: each of the others is about one birth in a thousand.
_KARYOTYPES = {
    "XX": (2, 0, 1),
    "XY": (1, 1, 1),
    "XXY": (2, 1, 1e-3),
    "XYY": (1, 2, 1e-3),
    "XXX": (3, 0, 1e-3),
    "X0": (1, 0, 1e-3),
}
# What mappability and base composition do to a ratio: as a part of it, and at no copies.
_X_BIAS, _Y_BIAS, _FALSE_Y = 0.06, 0.12, 0.03
_LEAST_POSTERIOR = 0.99
_MOST_CHI_SQUARE = 12
"""A chi-square with two degrees of freedom passes this once in 400 times."""


@stage(Options)
def infer_sex(options: Options) -> SexResult:
    """Infer the sex chromosomes over the whole genome, or over a capture's targets in `bed`.

    Only CRAM needs `reference`. With `output`, the summary `OUTPUT.sex.json` is written.
    """
    bam, bed, reference = options.bam, options.bed, options.reference
    with Alignments(bam, thread_count(options.threads)) as alignments:
        fasta = Reference(reference, alignments) if reference and alignments.is_cram else None
        found = measure(alignments, options, fasta, bed, _MOST_BYTES)
    parts = {"autosomes": found.autosomes, "x": found.x, "y": found.y}
    karyotype, warnings = _call_karyotype(
        found, y_is_comparable=bed is not None or bool(found.build and found.build.unique_y)
    )
    result = SexResult(
        karyotype=karyotype,
        x_ratio=found.ratio(found.x),
        y_ratio=found.ratio(found.y),
        depths={name: part.depth for name, part in parts.items()},
        reads={name: part.reads for name, part in parts.items()},
        build=found.build.name if found.build else None,
        warnings=warnings,
    )
    if options.output is not None:
        with Outputs(options.output, [bam, bed, reference]) as outputs:
            outputs.write_summary("sex", options.given(), result)
    return result


def _call_karyotype(found: SexDepths, *, y_is_comparable: bool) -> tuple[str, list[Notice]]:
    x, y = found.ratio(found.x), found.ratio(found.y)
    if x.estimate is None:
        message = "Too little data: there are no reads on the autosomes to compare X and Y with."
        return UNDETERMINED, [Notice("too_little_data", message)]
    warnings = []
    if y.estimate is None or not y_is_comparable:
        # Much of a Y is repeats, so its mean depth tells that it is there, but not how many times.
        message = (
            "The single-copy part of Y is not known here, so the call rests mostly on X; --bed "
            "can give it."
        )
        warnings.append(Notice("y_not_comparable", message))
    chi_squares = {
        name: _chi_square(x, of_x / 2, _X_BIAS * of_x / 2)
        + _chi_square(y, of_y / 2, _y_bias(y, of_y / 2) if y_is_comparable else _FALSE_Y + of_y / 2)
        for name, (of_x, of_y, _) in _KARYOTYPES.items()
    }
    weights = {
        name: _KARYOTYPES[name][2] * exp(-min(chi_square, 1000) / 2)
        for name, chi_square in chi_squares.items()
    }
    _log.info("chi-squares: %s", {name: round(it, 1) for name, it in chi_squares.items()})
    best = max(weights, key=weights.__getitem__)
    if chi_squares[best] > _MOST_CHI_SQUARE:
        message = (
            "The depths fit no karyotype. Contamination from the other sex does that, and so "
            "does capture data without --bed."
        )
        return UNDETERMINED, [*warnings, Notice("no_karyotype_fits", message)]
    if weights[best] < _LEAST_POSTERIOR * sum(weights.values()):
        message = "Too little data: more than one karyotype fits the depths."
        return UNDETERMINED, [*warnings, Notice("too_little_data", message)]
    return best, warnings


def _y_bias(ratio: Estimate, expected: float) -> float:
    """No bias hides a Y altogether, so it scales with what is seen where that is less."""
    return _FALSE_Y + _Y_BIAS * min(ratio.estimate or 0, expected)


def _chi_square(ratio: Estimate, expected: float, bias: float) -> float:
    """The squared distance in standard errors, by the interval's side that faces `expected`."""
    if ratio.estimate is None or ratio.low is None or ratio.high is None:
        return 0
    standard_error = (
        (ratio.high if expected > ratio.estimate else ratio.low) - ratio.estimate
    ) / Z_95
    return ((ratio.estimate - expected) / sqrt(standard_error**2 + bias**2)) ** 2
