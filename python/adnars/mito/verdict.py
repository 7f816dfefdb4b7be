"""How far the fit can be trusted: the interval that is reported, the verdict and the warnings."""

from dataclasses import dataclass

from adnars.mito.local_share import UNEVEN
from adnars.mito.parameters import DAMAGED_ALIKE
from adnars.mito.result import Verdict
from adnars.statistics import UNKNOWN
from adnars.summary import Estimate, Notice, notices_that_apply
from adnars.wording import percent, with_interval

CLEAN = 0.05
"""A library is clean if its whole interval lies below this."""
HEAVY = 0.1
"""And heavily contaminated if its whole interval lies above this."""
_TRACE = 0.01
"""Most libraries that are called clean have up to this much."""
_DETECTED = 0.002
"""A scarcer second genome is not told from heteroplasmy, nuclear copies and systematic error."""
_HOMININ = 0.03
"""No hominin's genome is further from the root."""
_NEARLY_ALL = 0.9
"""Nuclear copies are never this share of a person's aligned bases."""
_LEAST_DISTANT_MOLECULES = 20
_SAYS_NOTHING = 0.7
"""The width of an interval that is hardly narrower than the prior's."""
_WIDE = 0.4
_THIN_DEPTH = 3
_DISAGREEMENT = 0.1
_MANY_ARTEFACTS = 10


@dataclass(frozen=True)
class Findings:
    """What the verdict rests on."""

    share: Estimate
    """Of bases, were the labels right."""
    rival: Estimate | None
    """The same under the other labelling, if that may be right too."""
    of_molecules: Estimate
    from_damage: Estimate
    has_damage: bool
    majority: bool
    """The user's word that most molecules are the individual's."""
    relative_damage: float
    depths: tuple[float, float, float]
    """By source."""
    divergence: float | None
    """The individual's from the human root; `None` on another species' reference."""
    several: bool
    converged: bool
    from_alleles: float = 0
    """The share of molecules in the libraries that `from_damage` is of."""
    distant_molecules: float = 0
    local_spread: float = 0
    artefacts: float = 0

    @property
    def distant_share(self) -> float | None:
        return self.depths[2] / sum(self.depths) if sum(self.depths) else None

    @property
    def is_not_human(self) -> bool:
        if self.divergence is None:
            return False
        swamped = (self.distant_share or 0) > _NEARLY_ALL and sum(self.depths[:2]) < _THIN_DEPTH
        enough = self.distant_molecules >= _LEAST_DISTANT_MOLECULES
        return (swamped and enough) or self.divergence > _HOMININ

    @property
    def has_estimate(self) -> bool:
        return not self.is_not_human and sum(self.depths[:2]) > 0 and self.width < _SAYS_NOTHING

    @property
    def width(self) -> float:
        _, low, high = bounds(self.share)
        return (high - low) * (1.5 if self.majority else 1)

    @property
    def has_second_genome(self) -> bool:
        return self.has_estimate and bounds(self.share)[1] > _DETECTED

    @property
    def contaminant_is_damaged(self) -> bool:
        return self.has_second_genome and self.has_damage and self.relative_damage >= DAMAGED_ALIKE

    @property
    def damage_disagrees(self) -> bool:
        high = max(bounds(self.share)[2], bounds(self.of_molecules)[2], self.from_alleles)
        return self.rival is None and (self.from_damage.low or 0) > high + _DISAGREEMENT

    def reported(self, share: Estimate) -> Estimate:
        """It reaches over the other labelling, if that may be right."""
        if not self.has_estimate:
            return UNKNOWN
        estimate, low, high = bounds(share)
        if self.rival is None:
            return share
        _, rival_low, rival_high = bounds(self.rival)
        return Estimate(estimate, min(low, rival_low), max(high, rival_high))

    def minor_share(self) -> Estimate:
        if not self.has_estimate:
            return Estimate(None, 0.0, 0.5)
        estimate, low, high = bounds(self.share)
        return Estimate(min(estimate, 1 - estimate), min(low, 1 - high), min(high, 1 - low, 0.5))


def bounds(share: Estimate) -> tuple[float, float, float]:
    assert share.estimate is not None and share.low is not None and share.high is not None
    return share.estimate, share.low, share.high


def mirrored(share: Estimate) -> Estimate:
    estimate, low, high = bounds(share)
    return Estimate(1 - estimate, 1 - high, 1 - low)


def verdict(found: Findings) -> Verdict:
    if found.is_not_human:
        return Verdict("not_human", f"Not human: {_why_not_human(found)}. {_GIVE_REFERENCE}")
    if not found.has_estimate:
        depth = sum(found.depths[:2])
        return Verdict(
            "too_little_data",
            f"Too little data: at {depth:.2g}× the reads allow almost any contamination.",
        )
    share, (_, low, high) = with_interval(found.reported(found.share)), bounds(found.share)
    if found.rival is not None:
        minor = found.minor_share()
        seen = (
            f"a second genome makes up {with_interval(minor)} of the bases"
            if found.has_second_genome
            else f"no second genome is seen (under {percent(minor.high)})"
        )
        why = "too little damage" if found.has_damage else "no damage"
        return Verdict(
            "undetermined", f"Undetermined: {seen}, but there is {why} to show which is ancient."
        )
    if found.damage_disagrees and low <= HEAVY:
        return Verdict(
            "undetermined",
            f"Undetermined: the alleles give a contamination of {share}, but damage alone gives "
            f"{percent(found.from_damage.estimate)}.",
        )
    if high < CLEAN:
        return Verdict("clean", f"The library is clean: contamination is {share}.")
    if low < _TRACE:
        seen = "A trace of a contaminant is" if found.has_second_genome else "No contaminant is"
        return Verdict(
            "undetermined", f"{seen} seen, but there are too few reads to rule out more: {share}."
        )
    if found.contaminant_is_damaged:
        text = (
            f"The library holds two ancient people: {share} of its bases are from a second person, "
            "whose DNA is damaged much like the first's."
        )
    else:
        how = "heavily contaminated" if low > HEAVY else "contaminated"
        text = f"The library is {how}: {share} of its bases are from a contaminant."
    return Verdict("heavily_contaminated" if low > HEAVY else "contaminated", text)


_GIVE_REFERENCE = "Map the reads to that species' mitochondrial genome, with --reference."


def _why_not_human(found: Findings) -> str:
    if (found.divergence or 0) > _HOMININ:
        return (
            f"the genome differs from a human one at {percent(found.divergence, 0)} of its bases, "
            "further than any hominin's"
        )
    return (
        f"{percent(found.distant_share, 0)} of the aligned bases are too far from any hominin's, "
        "as another species' are where its genes are conserved enough to align"
    )


def warnings(found: Findings) -> list[Notice]:
    if found.is_not_human:
        return []
    if not found.has_estimate:
        message = (
            f"Too little data: at {sum(found.depths[:2]):.2g}× much of the genome is unknown, and "
            "contamination may hide in the rest."
        )
        return [Notice("too_little_data", message)]
    possible = {
        "low_depth": (
            found.depths[0] < _THIN_DEPTH,
            f"The endogenous molecules cover the genome only {found.depths[0]:.1f}×, so many of "
            "its bases rest on one read and the prior.",
        ),
        "few_sites": (
            found.width > _WIDE,
            "Few reads tell the genomes apart, so the estimate says little; report its interval.",
        ),
        "no_damage": (
            not found.has_damage,
            "No damage is seen, so nothing shows that this DNA is ancient. The majority is taken "
            "as endogenous"
            + (
                ", as was asked."
                if found.majority
                else "; the interval allows for the reverse. If UDG or trimming removed the "
                "damage, give --endogenous majority."
            ),
        ),
        "labels_uncertain": (
            found.has_damage and found.rival is not None,
            "Damage cannot tell which genome is the ancient one. The likelier is taken as "
            "endogenous; the interval allows for the reverse.",
        ),
        "contaminant_damaged": (
            found.contaminant_is_damaged,
            "Both genomes are damaged alike, as when two individuals' remains or libraries are "
            "mixed. The majority is taken as endogenous.",
        ),
        "damage_disagrees": (
            found.damage_disagrees,
            f"Damage alone gives {with_interval(found.from_damage)}. A contaminant with the same "
            "haplotype as the endogenous genome cannot be seen in the alleles, and would explain "
            "that.",
        ),
        "several_contaminants": (
            found.several and found.has_second_genome,
            "The contaminant is more than one individual; its genome is that of the main one, "
            "and less sure than its qualities say.",
        ),
        "uneven_contamination": (
            found.local_spread > UNEVEN and found.has_second_genome,
            "The contaminant's share varies along the genome, as PCR products and capture baits "
            "make it; the estimate is its average.",
        ),
        "stray_alleles": (
            found.artefacts > _MANY_ARTEFACTS,
            f"About {found.artefacts:.0f} sites have a minor base on one strand only, or in a "
            "trace of the reads, as PCR copies and systematic errors give. They are not in the "
            "estimate.",
        ),
        "not_converged": (
            not found.converged,
            "The fit stopped before it was steady, so its figures may be further off than their "
            "intervals say.",
        ),
    }
    return notices_that_apply(possible)


def input_warnings(
    *, duplicated: bool, rescaled: bool, archaic: bool, mapped_by_adnars: bool
) -> list[Notice]:
    possible = {
        "duplicates": (
            duplicated,
            "Many molecules look like PCR duplicates, which make the results seem surer than "
            "they are; run `adnars dedup` first.",
        ),
        "rescaled": (
            rescaled,
            "Bases that look deaminated have lowered qualities, as after mapDamage's rescaling. "
            "They were given their reads' usual quality again, since damage is modelled here.",
        ),
        "aligner_bias": (
            archaic and not mapped_by_adnars,
            "The genome is archaic. bwa loses its reads where it differs most from the reference, "
            "which leaves holes that a contaminant's bases can fill; align with `adnars map`.",
        ),
    }
    return notices_that_apply(possible)
