"""What a library's ends tell of its kind."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from adnars.deamination.cpg import DEAMINATIONS, INTERIOR, Contexts
from adnars.statistics import UNKNOWN, proportion
from adnars.summary import Estimate

if TYPE_CHECKING:
    from adnars._core.damage import Tally

FIVE_PRIME, THREE_PRIME = range(2)
_TRANSVERSIONS = np.add.outer(range(4), range(4)) % 2 == 1
_INNER = slice(2, 4)
_MOST_EDITED = 12
"""Masks and barcodes are looked for in this many bases of an end."""
_LEAST_READ = 0.25
"""A distance with less than this part of the usual number of bases is masked or clipped."""
_FOREIGN = 0.05
"""Half of all random bases are transversions; a run's last cycle has nowhere near this excess."""
_MOST_UNSEEN = 0.05
"""A library is called undamaged only if a rate this high is ruled out."""
_LEAST_EXCESS = 0.005
"""Over the reverse transition's rate, for an end to count as damaged."""
_HALF_UDG_FALL = 0.1
"""Half UDG treatment leaves damage at the last base; the third has under this part of it."""
_UNTREATED_FALL = 0.25
"""What the third keeps in the steepest untreated libraries, which are single-stranded."""
_LEAST_DAMAGED = 20
"""Fewer deaminated ends cannot show how fast the rate falls."""
_LEAST_BASES = 10
"""With fewer that could be deaminated, an end has no pattern, whatever they show."""
_TREATMENTS = {
    "none": "no UDG",
    "half": "half UDG",
    "full": "full UDG, damage at CpG only",
    "unknown": "UDG treatment unknown",
}


@dataclass(frozen=True)
class LibraryKind:
    strands: Literal["double", "single", "unknown"]
    udg: Literal["none", "half", "full", "unknown"]
    """`full` means that no damage is seen outside CpG, as in present-day DNA too."""
    description: str
    cpg_only: bool = False
    """Whether CpG has kept its damage through full treatment, which shows that it is ancient."""
    other_strand: bool = False
    """Whether the reads are the complements of single strands, with G to A for C to T."""

    def changes(self) -> tuple[str, str]:
        """How deamination shows at the 5′ and at the 3′ end."""
        return ("G>A", "G>A") if self.other_strand else ("C>T", three_prime_change(self.strands))


def three_prime_change(strands: str) -> str:
    """How deamination shows at the 3′ end of a library with these strands."""
    return "C>T" if strands == "single" else "G>A"


MASKED = LibraryKind(
    "unknown", "unknown", "masked ends and no damage further in: half or full UDG, or not ancient"
)
CLIPPED = LibraryKind("unknown", "unknown", "clipped ends, which may hide damage")


@dataclass(frozen=True)
class _End:
    """One end's counts by distance, reference base and read base."""

    counts: NDArray[np.float64]
    """From the first base that was read from the molecule itself."""
    masked: bool
    foreign: bool
    """Whether the reads start with a barcode or with random bases."""


def library_kind(tally: "Tally", contexts: Contexts | None = None) -> LibraryKind:
    """With the `contexts` of a methylated library, the treatment is judged outside CpG."""
    ends = ends_of(tally, contexts)
    if not (kinds := damaged_ends(ends)):
        if max(_excess(ends, end, kind)[1] for end in (0, 1) for kind in (0, 1)) > _MOST_UNSEEN:
            return LibraryKind("unknown", "unknown", "too few molecules to tell")
        if contexts and (kinds := contexts.damaged_ends()):
            return _damaged(kinds, "unknown" if any(end.masked for end in ends) else "full")
        if any(end.masked for end in ends):
            return MASKED
        return LibraryKind("unknown", "full", "no damage: full UDG treatment, or not ancient")
    udg = _treatment([_deaminated(ends[end].counts, kind) for end, kind in kinds.items()])
    return _damaged(kinds, udg)


def _damaged(kinds: dict[int, int], udg: Literal["none", "half", "full", "unknown"]) -> LibraryKind:
    treatment, cpg_only = _TREATMENTS[udg], udg == "full"
    # A double-stranded library is the same from either strand, so it never has G to A here.
    if kinds.get(FIVE_PRIME) == 1:
        description = f"single-stranded, {treatment}, read from the other strand"
        return LibraryKind("single", udg, description, cpg_only, other_strand=True)
    if THREE_PRIME not in kinds:
        return LibraryKind("unknown", udg, f"damage at the 5' end only, {treatment}", cpg_only)
    if kinds[THREE_PRIME] == 0:
        return LibraryKind("single", udg, f"single-stranded, {treatment}", cpg_only)
    only = "" if FIVE_PRIME in kinds else ", damage at the 3' end only"
    return LibraryKind("double", udg, f"double-stranded, {treatment}{only}", cpg_only)


def ends_of(tally: "Tally", contexts: Contexts | None = None) -> list[_End]:
    """With `contexts`, of the bases outside CpG."""
    ends, substitutions = [], tally.substitutions
    for counts in contexts.without_cpg(substitutions) if contexts else substitutions.astype(float):
        bases, transversions = counts.sum(axis=(1, 2)), counts[:, _TRANSVERSIONS].sum(axis=1)
        most = transversions[_MOST_EDITED:].sum() / max(bases[_MOST_EDITED:].sum(), 1) + _FOREIGN
        masked = bases[:_MOST_EDITED] < _LEAST_READ * bases.mean()
        foreign = np.array(
            [
                (proportion(transversions[at], bases[at]).low or 0) > most
                for at in range(_MOST_EDITED)
            ]
        )
        first = np.flatnonzero(masked | foreign).max(initial=-1) + 1
        ends.append(_End(counts[first:], bool(masked.any()), bool(foreign.any())))
    return ends


def damaged_ends(ends: list[_End]) -> dict[int, int]:
    """For each end that is damaged beyond doubt, its kind: 0 for C to T, 1 for G to A."""
    kinds = {}
    for end in (FIVE_PRIME, THREE_PRIME):
        sure = [_excess(ends, end, kind)[0] for kind in (0, 1)]
        if max(sure) > _LEAST_EXCESS:
            kinds[end] = int(np.argmax(sure))
    return kinds


def terminal_rates(tally: "Tally", kind: LibraryKind) -> list[Estimate]:
    """Of the library's own change at each end's last base, where enough were read."""
    counts = [
        _deaminated(end, change == "G>A")[0].tolist()
        for end, change in zip(tally.substitutions.astype(float), kind.changes(), strict=True)
    ]
    return [proportion(part, whole) if whole >= _LEAST_BASES else UNKNOWN for part, whole in counts]


def possible_kinds(tally: "Tally", contexts: Contexts | None) -> list[list[bool]]:
    """By end and kind: the damage that the end shows, or else all that is not ruled out."""
    ends = ends_of(tally, contexts)
    shown = damaged_ends(ends)
    return [
        [
            shown[end] == kind if end in shown else _excess(ends, end, kind)[1] > 2 * _LEAST_EXCESS
            for kind in (0, 1)
        ]
        for end in (FIVE_PRIME, THREE_PRIME)
    ]


def _treatment(ends: list[NDArray[np.float64]]) -> Literal["none", "half", "unknown"]:
    """By how much of the last base's excess is left further in, at all damaged ends together."""
    if max(end[0, 0] for end in ends) < _LEAST_DAMAGED:
        return "unknown"
    last, inner, floor = (
        proportion(*sum((end[at].sum(axis=0) for end in ends), np.zeros(2)))
        for at in (slice(1), _INNER, INTERIOR)
    )

    def rate_keeping(part: float) -> float:
        return part * (last.estimate or 0) + (1 - part) * (floor.estimate or 0)

    if (inner.estimate or 0) < rate_keeping(_HALF_UDG_FALL):
        return "half" if (inner.high or 1) < rate_keeping(_UNTREATED_FALL) else "unknown"
    return "none" if (inner.low or 0) > rate_keeping(0) else "unknown"


def _deaminated(counts: NDArray[np.float64], kind: int) -> NDArray[np.float64]:
    """By distance: the deaminated bases, and all that could be."""
    old, new = DEAMINATIONS[kind]
    return np.column_stack([counts[:, old, new], counts[:, old].sum(axis=1)])


def _excess(ends: list[_End], end: int, kind: int) -> tuple[float, float]:
    """The bounds of the last base's rate, less what is not deamination."""
    changed, bases = _deaminated(ends[end].counts, kind)[0]
    rate = proportion(changed, bases) if bases >= _LEAST_BASES else UNKNOWN
    other = background(ends, end, kind)
    return (rate.low or 0) - other, (rate.high or 0) - other


def background(ends: list[_End], end: int, kind: int) -> float:
    """The reverse transition's rate, or the last base's transversions' if that is surely more.

    An error, or a base that is not the molecule's, gives T in place of A or G as often as of C.
    """
    old, new = DEAMINATIONS[kind]
    reverse = np.vstack([one.counts[:, new] for one in ends]).sum(axis=0)
    others = ends[end].counts[0, _TRANSVERSIONS[new]].sum(axis=0)
    errors = proportion(others[new], others.sum()).low or 0
    return max(float(reverse[old] / max(reverse.sum(), 1)), errors)
