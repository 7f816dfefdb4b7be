"""The prior over genomes on a given reference: the human tree, or nothing but divergence."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from adnars import data
from adnars.dna import TRANSITION_SHARE, UNKNOWN, encode
from adnars.references.lookup import human_places
from adnars.references.phylotree import phylotree, private_rates, substitution_weights


@dataclass(frozen=True)
class Outgroup:
    """A genome that lies off the tree."""

    divergence: float
    """Its unknown changes from the root, for each site."""
    weight: float
    changes: list[tuple[int, int, float]] = field(default_factory=list)
    """Those that a relative shows: site, base, and the probability that it has them."""


_ARCHAIC = [Outgroup(0.010, 0.01), Outgroup(0.022, 0.01)]
"""As far from the tree's root as Neanderthals and Denisovans."""
_OTHER_SPECIES = [Outgroup(divergence, 0.2) for divergence in (0.001, 0.003, 0.01, 0.03)]
_SAME_INDIVIDUAL = 1e-4
_MAX_RELATIVE_RATE = 10
_SPACER = 3106
_NINE_BASES = 8280
_WITHOUT_NINE_BASES = ("B4'5", "B6", "L0a2")
"""The clades that 8281-8289d defines in PhyloTree. `bwa aln` maps no read across it."""


@dataclass(frozen=True)
class GenomePrior:
    """The core's `mito::haplotypes` describes the model."""

    root: NDArray[np.uint8]
    private: NDArray[np.float64]
    spread: NDArray[np.float64]
    outgroups: list[Outgroup]
    names: list[str] = field(default_factory=list)
    """Of the haplogroups; none for another species."""
    parents: NDArray[np.int64] = field(default_factory=lambda: np.zeros(1, np.int64))
    changes: NDArray[np.int64] = field(default_factory=lambda: np.zeros((0, 4), np.int64))
    indels: list[tuple[int, int, str, float]] = field(default_factory=list)
    """Position, bases deleted, bases inserted, frequency."""
    spacers: list[int] = field(default_factory=list)
    clade_deletions: list[tuple[int, int, int]] = field(default_factory=list)
    """The haplogroup that it defines, position, bases deleted."""
    kinship: float = 0.15
    """The prior that a person's haplogroup is near an earlier person's. One pair of Europeans in
    twelve differs at ten sites or fewer."""
    kinship_decay: float = 0.5
    """A near haplogroup's prior falls by this factor for each mutation between the two."""


def prior_for(reference: str) -> GenomePrior:
    codes = encode(reference)
    even = substitution_weights(codes, TRANSITION_SHARE, (1 - TRANSITION_SHARE) / 2)
    private = np.where(codes[:, None] == UNKNOWN, 0.25, _SAME_INDIVIDUAL * even)
    places = human_places(reference)
    if places is None:
        return GenomePrior(codes % UNKNOWN, private, even, _OTHER_SPECIES)

    tree, root = phylotree(), codes % UNKNOWN
    kept = (places >= 0) & (tree.root != UNKNOWN)
    root[places[kept]] = tree.root[kept]
    private[places[kept]] = private_rates()[kept]
    changes = tree.changes[kept[tree.changes[:, 1]]]
    changes[:, 1] = places[changes[:, 1]]
    # Over longer times the hot spots saturate, and the other sites get their turn.
    even = substitution_weights(root, TRANSITION_SHARE, (1 - TRANSITION_SHARE) / 2)
    hot = np.where(even > 0, np.minimum(private, 0.01), 0)
    spread = np.minimum((even + hot * len(root) / hot.sum()) / 2, _MAX_RELATIVE_RATE)
    spacers = [int(at) for at in places[[_SPACER]] if at >= 0 and codes[at] == UNKNOWN]
    indels = [*_known_indels(places), *((at, 1, "", 1.0) for at in spacers)]
    nine = int(places[_NINE_BASES])
    deletions = [(tree.names.index(name), nine, 9) for name in _WITHOUT_NINE_BASES if nine >= 0]
    return GenomePrior(
        root,
        private,
        spread,
        _ARCHAIC,
        tree.names,
        tree.parents,
        changes,
        indels,
        spacers,
        deletions,
    )


def _known_indels(places: NDArray[np.int32]) -> list[tuple[int, int, str, float]]:
    known = []
    for line in data.MITOMAP_INDELS.read_text().splitlines():
        position, old, new, count = line.split("\t")
        changes = [(int(position), len(old) - 1, new[1:])]
        if position == "309" and "T" in old + new:
            # MITOMAP writes 309.1C with 315.1C as an inserted CT, and then 310C.
            changes = [(309, 0, new[1:-1]), (315, 0, "C")] if old == "C" else []
        known += [
            (int(places[at - 1]) + 1, deleted, inserted, int(count) / data.MITOMAP_GENOMES)
            for at, deleted, inserted in changes
            if places[at - 1] >= 0
        ]
    return known
