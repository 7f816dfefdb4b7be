"""Each library's counts, and what they show."""

from collections.abc import Iterable
from dataclasses import dataclass

from adnars._core import damage as core
from adnars.damage.result import LibraryDamage
from adnars.deamination.ends import library_kind
from adnars.deamination.published.contdeam import contamination_from_damage
from adnars.statistics import UNKNOWN
from adnars.summary import Estimate


@dataclass(frozen=True)
class Counted:
    tally: core.Tally
    found: LibraryDamage


def count(name: str | None, parts: Iterable["core.Part"], *, has_nucleus: bool) -> Counted:
    tally, nuclear, molecules, in_nucleus = core.Tally(), core.Tally(), 0, 0
    for part in parts:
        tally, nuclear = tally + part.nuclear + part.organelles, nuclear + part.nuclear
        molecules, in_nucleus = molecules + part.molecules, in_nucleus + part.nuclear_molecules
    share, of_nucleus = contamination_from_damage(tally), None
    if has_nucleus:
        of_nucleus = share if in_nucleus == molecules else contamination_from_damage(nuclear)
    return Counted(tally, LibraryDamage(name, library_kind(tally), molecules, share, of_nucleus))


def nuclear_share(libraries: list[LibraryDamage]) -> Estimate:
    """Their mean: taken together, a less damaged library would pass for a contaminant."""
    estimate = low = high = known = 0.0
    whole = sum(library.molecules for library in libraries)
    for library in libraries:
        part, share = library.molecules / whole, library.nuclear_contamination or UNKNOWN
        low, high = low + part * (share.low or 0), high + part * (share.high or 0)
        if share.estimate is not None:
            estimate, known = estimate + part * share.estimate, known + part
    if known <= 0.5:
        return UNKNOWN
    return Estimate(estimate / known, low, high)
