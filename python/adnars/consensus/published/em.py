"""Maximum likelihood by EM: Churchill and Waterman (1992), and the thesis's form with qualities.

Each column has a hidden symbol `a`, drawn from one composition, and each cell shows `b` with
probability `P(b | a)` on its read's strand (thesis, section 5.2) or `P(b | a, q, w)` given its
base and mapping quality (section 5.3). Equation 5.3.2 lacks the composition; it is used here.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars._core.consensus import Matrix
from adnars.consensus.result import Convergence

if TYPE_CHECKING:
    from adnars._core.consensus import Classes

_log = logging.getLogger(__name__)

Table: TypeAlias = NDArray[np.float64]
"""By class of cell and true symbol."""
MStep: TypeAlias = Callable[[Table], Table]
"""From expected counts to probabilities."""

_GAP, _TRUE, _SHOWN = 4, np.arange(5), 6
_MOST_STEPS = 1000
_TOLERANCE = 1e-7
"""The gain in log-likelihood, for each column, at which to stop."""
_PSEUDO_COUNT = 0.01
"""Added to the first counts only: EM can never leave a probability of zero."""
_LEAST_PROBABILITY = 1e-100


@dataclass(frozen=True)
class Parameters:
    composition: NDArray[np.float64]
    log_errors: Table


def fit(
    matrix: Matrix, errors_of: Callable[["Classes"], MStep], threads: int
) -> tuple[Parameters, Convergence]:
    errors, first = errors_of(matrix.classes()), matrix.expect(None, threads)
    symbols, counts = first.symbols + _PSEUDO_COUNT, first.counts + _PSEUDO_COUNT
    log_likelihoods: list[float] = []
    converged = False
    while not converged and len(log_likelihoods) < _MOST_STEPS:
        parameters = Parameters(
            np.maximum(symbols / max(symbols.sum(), _LEAST_PROBABILITY), _LEAST_PROBABILITY),
            np.log(np.maximum(errors(counts), _LEAST_PROBABILITY)),
        )
        expected = matrix.expect(parameters, threads)
        symbols, counts = expected.symbols, expected.counts
        converged = bool(log_likelihoods) and expected.log_likelihood - log_likelihoods[
            -1
        ] <= _TOLERANCE * len(matrix)
        log_likelihoods.append(expected.log_likelihood)
        _log.info(
            "published EM round %d: log-likelihood %.2f", len(log_likelihoods), log_likelihoods[-1]
        )
    return parameters, Convergence(converged, log_likelihoods, None)


def _by_strand(classes: "Classes") -> MStep:
    def on_read(symbols: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.where(classes.reverse[:, None] & (symbols < _GAP), 3 - symbols, symbols)

    return _frequencies(on_read(classes.symbols[:, None]), _SHOWN, given=on_read(_TRUE))


def _by_quality(classes: "Classes") -> MStep:
    """A gap or `N` has no quality. So that each row sums to one, a cell is first a base, a gap
    or `N` given the mapping quality, and then which base given both qualities.
    """
    shown, qualities = classes.symbols[:, None], classes.qualities[:, None]
    mapped = classes.mapping_qualities[:, None] * len(_TRUE) + _TRUE
    kind = _frequencies(np.maximum(shown, _GAP - 1), 3, given=mapped)
    base = _frequencies(shown, 4, given=np.where(shown < _GAP, mapped * 256 + qualities, -1))
    return lambda counts: kind(counts) * np.where(shown < _GAP, base(counts), 1)


def _frequencies(shown: NDArray[np.int64], outcomes: int, *, given: NDArray[np.int64]) -> MStep:
    """How often each outcome is shown, among the cells with the same condition."""
    conditions = np.unique(given, return_inverse=True)[1].reshape(given.shape)
    events = conditions * _SHOWN + shown

    def frequencies(counts: Table) -> Table:
        seen, every = (np.bincount(by.ravel(), counts.ravel())[by] for by in (events, conditions))
        return np.asarray(
            np.divide(seen, every, np.full(seen.shape, 1 / outcomes), where=every > 0)
        )

    return frequencies


ERRORS = {"em": _by_strand, "em-quality": _by_quality}
