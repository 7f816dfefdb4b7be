"""How far the fit can be trusted: the interval that is reported, and the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from adnars.mito.result import Verdict
from adnars.statistics import UNKNOWN
from adnars.summary import Estimate
from adnars.wording import percent, with_interval

CLEAN = 0.05
"""A library is clean if its whole interval lies below this."""
HEAVY = 0.1
"""And heavily contaminated if its whole interval lies above this."""
_TRACE = 0.01
"""Most libraries that are called clean have up to this much."""
_DETECTION_LIMIT = 0.002
"""A scarcer second genome is not told from heteroplasmy, nuclear copies and systematic error."""
_MAX_HOMININ_DIVERGENCE = 0.03
"""No hominin's genome is further from the root."""
_NEARLY_ALL = 0.9
"""Nuclear copies are never this share of a person's aligned bases."""
_MIN_DISTANT_MOLECULES = 20
_UNINFORMATIVE_WIDTH = 0.7
"""The width of an interval that is hardly narrower than the prior's."""
THIN_DEPTH = 3
_MAX_LABEL_ERROR = 0.025
"""A 95% interval must allow for a larger probability that the individual is another genome."""
_COUNTS = ("two", "three", "four")


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What the verdict rests on."""

    share: Estimate
    """The contamination of bases."""
    given_individual: Estimate
    """The same, if the individual is the genome that it is taken to be."""
    of_molecules: Estimate
    of_minor: Estimate
    """The lesser of the contamination and the individual's share."""
    has_damage: bool
    majority: bool
    """The user's word that most molecules are the individual's."""
    relative_damage: float
    others: int
    ancient_others: int
    several: bool
    depth: float
    """Of all the people."""
    divergence: float | None
    """The individual's from the human root; `None` on another species' reference."""
    converged: bool
    label_error: float = 0
    hidden_contaminant: float = 0
    """The probability of one with the individual's haplotype."""
    misfits: Sequence[str] = ()
    distant_depth: float = 0
    distant_molecules: float = 0
    local_spread: float = 0
    artefacts: float = 0
    foreign_ends: float = 0
    is_uninformative: bool = False
    is_too_thin: bool = False
    """For a method that has no way to say so in its interval."""

    @property
    def distant_share(self) -> float | None:
        total = self.depth + self.distant_depth
        return self.distant_depth / total if total else None

    @property
    def own_depth(self) -> float:
        return self.depth * (1 - bounds(self.share)[0] * self.has_estimate)

    @property
    def is_not_human(self) -> bool:
        if self.divergence is None or self.is_too_thin:
            return False
        swamped = (self.distant_share or 0) > _NEARLY_ALL and self.depth < THIN_DEPTH
        enough = self.distant_molecules >= _MIN_DISTANT_MOLECULES
        return (swamped and enough) or self.divergence > _MAX_HOMININ_DIVERGENCE

    @property
    def has_estimate(self) -> bool:
        has_reads = self.depth > 0 and not (self.is_too_thin or self.is_uninformative)
        # A contaminant with the individual's haplotype widens the interval at any depth.
        is_informative = self.width < _UNINFORMATIVE_WIDTH or self.damage_disagrees
        return has_reads and not self.is_not_human and is_informative

    @property
    def width(self) -> float:
        _, low, high = bounds(self.given_individual)
        return (high - low) * (1.5 if self.majority else 1)

    @property
    def is_inconclusive(self) -> bool:
        """The interval allows both a clean library and a contaminated one."""
        return (
            self.has_estimate and bounds(self.share)[1] < _TRACE and bounds(self.share)[2] >= CLEAN
        )

    @property
    def is_unlabelled(self) -> bool:
        """With no damage, the commonest genome is taken for the individual's without proof."""
        return not (self.has_damage or self.majority)

    @property
    def labels_uncertain(self) -> bool:
        return self.is_unlabelled or self.label_error > _MAX_LABEL_ERROR

    @property
    def has_second_genome(self) -> bool:
        return self.has_estimate and bounds(self.of_minor)[1] > _DETECTION_LIMIT

    @property
    def contaminant_is_damaged(self) -> bool:
        return self.has_second_genome and self.ancient_others > 0

    @property
    def damage_disagrees(self) -> bool:
        return self.hidden_contaminant > 2 * _MAX_LABEL_ERROR and not self.labels_uncertain

    def reported(self, share: Estimate) -> Estimate:
        """With no damage it reaches over the reverse too."""
        if not self.has_estimate:
            return UNKNOWN
        estimate, low, high = bounds(share)
        return (
            Estimate(estimate, min(low, 1 - high), max(high, 1 - low))
            if self.is_unlabelled
            else share
        )

    @property
    def minor_share(self) -> Estimate:
        return self.of_minor if self.has_estimate else Estimate(None, 0.0, 0.5)


def bounds(share: Estimate) -> tuple[float, float, float]:
    assert share.estimate is not None and share.low is not None and share.high is not None
    return share.estimate, share.low, share.high


def mirrored(share: Estimate) -> Estimate:
    """Of the other part of the whole."""
    if share.estimate is None:
        return share
    estimate, low, high = bounds(share)
    return Estimate(1 - estimate, 1 - high, 1 - low)


def verdict(found: Findings) -> Verdict:
    if found.is_not_human:
        return Verdict("not_human", f"Not human: {_why_not_human(found)}. {_GIVE_REFERENCE}")
    if not found.has_estimate:
        why = (
            "this method cannot tell the genomes apart"
            if found.is_too_thin
            else "the reads allow almost any contamination"
        )
        return Verdict("too_little_data", f"Too little data: at {found.depth:.2g}× {why}.")
    share, (_, low, high) = with_interval(found.reported(found.share)), bounds(found.share)
    if (reason := _reason_undetermined(found, share)) is not None:
        return Verdict("undetermined", f"Undetermined: {reason}.")
    if high < CLEAN:
        return Verdict("clean", f"The library is clean: contamination is {share}.")
    if found.is_inconclusive:
        return Verdict(
            "undetermined",
            f"Undetermined: contamination is {share}, and the reads are too few to say whether the "
            "library is clean.",
        )
    if found.contaminant_is_damaged:
        text = (
            f"The library holds {_COUNTS[found.ancient_others - 1]} ancient people"
            f"{' and other DNA' * (found.others > found.ancient_others)}: {share} of its bases are "
            "not from the commonest of them."
        )
    else:
        how = "heavily contaminated" if low > HEAVY else "contaminated"
        who = "several contaminants" if found.several else "a contaminant"
        text = f"The library is {how}: {share} of its bases are from {who}."
    return Verdict("heavily_contaminated" if low > HEAVY else "contaminated", text)


def _reason_undetermined(found: Findings, share: str) -> str | None:
    """Why the interval alone cannot give the verdict."""
    if found.misfits:
        return f"the model gives a contamination of {share}, but the reads do not fit it"
    if found.labels_uncertain:
        seen = "two genomes are seen" if found.has_second_genome else "one genome is seen"
        why = "too little damage" if found.has_damage else "no damage"
        what = "which is" if found.has_second_genome else "that it is"
        return f"{seen}, but there is {why} to show {what} ancient, so contamination is {share}"
    if found.damage_disagrees and bounds(found.share)[1] <= HEAVY:
        return f"the alleles give a contamination of {share}, but damage points to much more"
    return None


_GIVE_REFERENCE = (
    "To name the species, give a panel of genomes to `adnars identify` or `adnars run` with "
    "--species. If you know it, map the reads to its mitochondrial genome, with --reference."
)


def _why_not_human(found: Findings) -> str:
    if (found.divergence or 0) > _MAX_HOMININ_DIVERGENCE:
        return (
            f"the genome differs from a human one at {percent(found.divergence, 0)} of its bases, "
            "further than any hominin's"
        )
    return (
        f"{percent(found.distant_share, 0)} of the aligned bases are too far from any hominin's, "
        "as another species' are where its genes are conserved enough to align"
    )
