"""Whether an estimate may be given, and what must be said beside it."""

from typing import TYPE_CHECKING

from adnars.summary import Notice, notices_that_apply
from adnars.wording import with_interval
from adnars.xcontam.linkage import LinkedFit
from adnars.xcontam.loading import Reads
from adnars.xcontam.result import SiteEstimate

if TYPE_CHECKING:
    from adnars._core import xcontam as core

LEAST_SITES = 50
_FEW_SITES = 200
_UNDERESTIMATES_ABOVE = 0.25
_FEW_LINKED_SITES = 2000
_MOST_LINKED_ERROR = 0.06
"""Sites far apart with one read each tell nothing, however many they are."""


def site_estimate(fit: "core.Fit | LinkedFit", reads: Reads) -> SiteEstimate:
    is_vague = isinstance(fit, LinkedFit) and fit.standard_error > _MOST_LINKED_ERROR
    if reads.is_female or fit.sites < LEAST_SITES or is_vague:
        return SiteEstimate(None, None, None, None, fit.sites)
    return SiteEstimate(fit.estimate, fit.low, fit.high, fit.standard_error, fit.sites)


def verdict_of(
    found: SiteEstimate, reads: Reads, default: "core.Fit | LinkedFit | None"
) -> tuple[str, list[Notice]]:
    linked = default if isinstance(default, LinkedFit) else None
    if reads.is_female:
        verdict = (
            f"The sample has two X chromosomes (X is at {reads.x_ratio.estimate:.2f} of the "
            "autosomes' depth), as a female does, so X cannot show its contamination."
        )
        return verdict, [Notice("female", verdict)]
    if found.estimate is None:
        verdict = (
            f"Too little data: the {found.sites:,} sites with a read are too far apart for linkage."
            if linked
            else f"Too little data: {found.sites} sites have enough reads, and an estimate needs "
            f"{LEAST_SITES}."
        )
        return verdict, [Notice("too_little_data", verdict)]
    possible = {
        "sex_unknown": (
            reads.x_ratio.estimate is None,
            "There are no autosomes to judge the sex by. The estimate holds only for a male.",
        ),
        "few_sites": (
            found.sites < (_FEW_LINKED_SITES if linked else _FEW_SITES),
            f"Only {found.sites} sites inform the estimate; go by its interval.",
        ),
        "may_be_underestimated": (
            found.estimate > _UNDERESTIMATES_ABOVE,
            "Above 25% the method underestimates, and cannot tell a share from its complement or "
            "from a second X.",
        ),
        "published_methods_only": (
            default is None,
            "The default method needs reads with MD tags or --reference, so the estimate is the "
            "two-consensus one.",
        ),
        "not_converged": (
            linked is not None and not linked.converged,
            "The fit did not converge.",
        ),
        "unknown_build": (
            reads.build is None,
            "The length of X is that of no known build; leave out its pseudo-autosomal part with "
            "--region.",
        ),
    }
    return f"X-chromosome contamination is {with_interval(found)}.", notices_that_apply(possible)
