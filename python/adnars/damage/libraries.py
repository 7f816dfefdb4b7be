"""Each library's counts, and what they show."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adnars._core import damage as core
from adnars.damage.result import LibraryDamage
from adnars.damage.share import Share, estimate_share
from adnars.deamination.cpg import Contexts
from adnars.deamination.ends import (
    CLIPPED,
    LibraryKind,
    damaged_ends,
    ends_of,
    library_kind,
    terminal_rates,
)
from adnars.statistics import UNKNOWN
from adnars.summary import Estimate

_log = logging.getLogger(__name__)

_MOST_CLIPPED = 0.02
"""Of the molecules. An untreated library has several times this, if its aligner clips."""


@dataclass(frozen=True)
class Counted:
    tally: core.Tally
    contexts: Contexts | None
    """Where CpG is more damaged than other cytosines."""
    sample: "core.Sample"
    is_clipped: bool
    """Whether many ends are, and could not be compared with the reference."""
    found: LibraryDamage


def count(
    survey: core.Survey, number: int | None, name: str | None, *, has_nucleus: bool, threads: int
) -> Counted:
    """One library's molecules, or without a `number` all of them."""
    parts = [part for part in survey.parts if number in (None, part.library)]
    molecules = sum(part.molecules for part in parts)
    tally, contexts = _sum(parts, nuclear_only=False)
    sample, kind = survey.sample(number, False, threads), library_kind(tally, contexts)
    _log.info("%s: %d molecules, %s", name or "all reads", molecules, kind.description)
    is_clipped = sum(part.clipped for part in parts) > _MOST_CLIPPED * molecules
    share = of_nucleus = _share(tally, contexts, kind, sample, threads)
    if has_nucleus and sum(part.nuclear_molecules for part in parts) < molecules:
        own = _sum(parts, nuclear_only=True)
        of_nucleus = _share(*own, library_kind(*own), survey.sample(number, True, threads), threads)
    if is_clipped and kind.udg == "full" and not kind.cpg_only:
        kind = CLIPPED
    lengths, (at_5p, at_3p) = tally.lengths.cumsum(), terminal_rates(tally, kind)
    found = LibraryDamage(
        name,
        kind,
        molecules,
        share.contamination,
        of_nucleus.contamination if has_nucleus else None,
        least_contamination=share.least,
        least_nuclear_contamination=of_nucleus.least if has_nucleus else None,
        uneven_damage=share.is_uneven or of_nucleus.is_uneven,
        median_length=int(np.searchsorted(lengths, lengths[-1] / 2)) if lengths[-1] else None,
        five_prime_damage=at_5p,
        three_prime_damage=at_3p,
    )
    return Counted(tally, contexts, sample, is_clipped, found)


def _sum(parts: Sequence["core.Part"], *, nuclear_only: bool) -> tuple[core.Tally, Contexts | None]:
    tally, at_cpg = core.Tally(), np.zeros((*core.Tally().substitutions.shape[:2], 2, 2), np.uint64)
    for part in parts:
        tally, at_cpg = tally + part.nuclear, at_cpg + part.nuclear_cpg
    # A mitochondrion is not methylated, though at depth one true variant would make it seem so.
    is_methylated = Contexts.of(tally.substitutions, at_cpg).is_methylated
    for part in () if nuclear_only else parts:
        tally, at_cpg = tally + part.organelles, at_cpg + part.organelles_cpg
    return tally, Contexts.of(tally.substitutions, at_cpg) if is_methylated else None


def _share(
    tally: core.Tally,
    contexts: Contexts | None,
    kind: LibraryKind,
    sample: "core.Sample",
    threads: int,
) -> Share:
    ends = ends_of(tally, contexts)
    damaged = damaged_ends(ends) | (contexts.damaged_ends() if contexts else {})
    # A barcode's mismatches cluster too, and in a contaminant's molecules as well.
    if not damaged or any(end.foreign for end in ends):
        return Share()
    rests_on_cpg = contexts is not None and kind.udg != "none"
    return estimate_share(sample, damaged, rests_on_cpg=rests_on_cpg, threads=threads)


def nuclear_share(libraries: list[LibraryDamage]) -> tuple[Estimate, float | None]:
    """Their mean, and that of their least: together, a less damaged one would look contaminated."""
    estimate = low = high = least = known = 0.0
    whole = sum(library.molecules for library in libraries)
    for library in libraries:
        part, share = library.molecules / whole, library.nuclear_contamination or UNKNOWN
        low, high = low + part * (share.low or 0), high + part * (share.high or 0)
        least += part * (library.least_nuclear_contamination or 0)
        if share.estimate is not None:
            estimate, known = estimate + part * share.estimate, known + part
    if known <= 0.5:
        return UNKNOWN, None
    return Estimate(estimate / known, low, high), least
