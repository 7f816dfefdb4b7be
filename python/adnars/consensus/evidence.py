"""What passes between a sample and its study: the sample's likelihoods, and the study's prior."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars.dna import UNKNOWN
from adnars.summary import NOT_IN_SUMMARY

if TYPE_CHECKING:
    from adnars._core.consensus import Candidate

BySite: TypeAlias = NDArray[np.float32]
"""By site and base."""


def one_hot(bases: NDArray[np.uint8]) -> BySite:
    """A sequence as probabilities."""
    probabilities: BySite = np.vstack([np.eye(4), np.full(4, 0.25)]).astype(np.float32)[bases]
    return probabilities


def likeliest(probabilities: BySite) -> NDArray[np.uint8]:
    """Probabilities as a sequence, which has no base where all four are about even."""
    return np.where(probabilities.max(axis=1) < 0.3, UNKNOWN, probabilities.argmax(axis=1)).astype(
        np.uint8
    )


@dataclass(frozen=True, order=True)
class Allele:
    """An indel, at its leftmost place."""

    position: int
    deleted: int
    inserted: str


@dataclass(frozen=True)
class Evidence:
    """What one sample's molecules show of one contig, with no prior."""

    guide: NDArray[np.uint8]
    """The reference, or the relative that takes its place."""
    bases: BySite
    """Likelihoods, over the site's largest."""
    indels: dict[Allele, float]
    """The log of the likelihood ratio of each indel that the study asked about."""
    new_indels: list[Allele]
    """Others that it probably has."""


def indel_log_ratios(
    candidates: "list[Candidate]", asked: list[Allele]
) -> tuple[dict[Allele, float], list[Allele]]:
    """An indel's leftmost place depends on a sample's own bases, so any in its repeat will do."""
    found = {Allele(one.position, one.deleted, one.inserted): one for one in candidates}
    ratios = {allele: found[allele].log_ratio for allele in asked if allele in found}
    moved, new = sorted(set(asked) - found.keys()), []
    for allele, one in found.items():
        first, last = (
            bisect_left(moved, Allele(at, 0, "")) for at in (one.position, one.repeat_end + 1)
        )
        kind = one.deleted, sorted(one.inserted)
        same = [
            other for other in moved[first:last] if (other.deleted, sorted(other.inserted)) == kind
        ]
        if allele not in ratios and not same and one.posterior > 0.5:
            new.append(allele)
        ratios |= dict.fromkeys(same, one.log_ratio)
    return ratios, new


@dataclass(frozen=True)
class StudyPrior:
    """What the other samples show of one contig."""

    informed_by: list[str]
    """Those of the sample's own lineage."""
    other_lineages: list[str]
    """Those of the rest of its species, which only stand in for the reference."""
    digest: str
    """Of the arrays, so that a run can tell whether they changed."""
    bases: BySite = field(metadata=NOT_IN_SUMMARY)
    indels: dict[Allele, float] = field(metadata=NOT_IN_SUMMARY)
    """The probabilities of each base and indel, with the sample's own reads left out."""
    species: NDArray[np.uint8] = field(metadata=NOT_IN_SUMMARY)
    """The consensus of all, at the reference's sites."""
    has_open_indel: bool = field(metadata=NOT_IN_SUMMARY)
    """Several samples have one that the others were not yet asked about."""


Observation: TypeAlias = dict[str, Evidence]
Priors: TypeAlias = dict[str, StudyPrior]
"""Both by contig."""
