"""The places that a genome may have on a group's tree: their prior, and the name that each gives.

A place is a node `v` and the length `t` of a new branch from it. It is in the taxa that hold every
genome below `v`, down to the deepest for which one of these holds:

- it is as near to one of the taxon's genomes as taxa of that rank seldom are to each other, and
  clearly nearer than the taxon's sister clade is;
- it branches off inside the taxon's clade, and is not much deeper than that clade is. This does
  not serve for a genus or a species, since many of those are no clades of mitochondria.
"""

from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars._core import identify as core
from adnars.formats.taxonomy import RANKS
from adnars.identify.panel import Genome

Lineage: TypeAlias = tuple[tuple[str, str], ...]
"""Ranks and names, from the highest down."""

LENGTHS = np.array(core.LENGTHS)
WITHIN_SPECIES = 0.008
_SURE = 0.95
# The greatest distance that gives a name, in substitutions a site along the tree: in a sparse
# panel, and in one so dense that a sister clade is a close one. Found by leaving mammals out of a
# panel. A rank that is not listed takes those of the next below.
_LIMITS = {
    "class": (0.25, 0.35),
    "order": (0.2, 0.32),
    "family": (0.13, 0.25),
    "genus": (0.04, 0.04),
    "species": (WITHIN_SPECIES, WITHIN_SPECIES),
    "subspecies": (0.003, 0.003),
}
_DENSE = 20
"""The taxa of a rank that make a panel dense."""
_NEARER = 0.9
"""Of the distance to the sister clade."""
_DEEPER = 1.5
"""How many times the height of its clade a branch may be, as rates differ between lineages."""
_IN_PANEL = 0.5
"""The prior probability that a sample's species is in the panel."""


class Tree:
    def __init__(self, tree: core.Tree, genomes: Sequence[Genome]) -> None:
        self.genomes: list[int] = tree.genomes.tolist()
        self._leaves = [tuple(genomes[number].names.items()) for number in self.genomes]
        self._parents: list[int] = tree.parents.tolist()
        self._branches: list[float] = tree.branch_lengths.tolist()
        count = len(self._parents) + 1
        # Of each node: the names that all its leaves share, and its nearest and its mean leaf.
        self._shared: list[Lineage] = self._leaves + [()] * (count - len(self._leaves))
        self._nearest, self._heights = [0.0] * count, [0.0] * count
        self._sisters: dict[int, int] = {}
        first_child: dict[int, int] = {}
        for node, parent in enumerate(self._parents):
            if (sister := first_child.setdefault(parent, node)) != node:
                self._join(parent, node, sister)
        self._limits = self._rank_limits()
        self.log_prior = self._log_prior(len(genomes))

    def _join(self, parent: int, *children: int) -> None:
        one, other = children
        self._sisters |= {one: other, other: one}
        self._shared[parent] = tuple(it for it in self._shared[one] if it in self._shared[other])
        self._nearest[parent] = min(self._nearest[it] + self._branches[it] for it in children)
        self._heights[parent] = sum(self._heights[it] + self._branches[it] for it in children) / 2

    def _rank_limits(self) -> dict[str, float]:
        taxa = Counter(rank for rank, _ in {taxon for leaf in self._leaves for taxon in leaf})
        limits, own = {}, _LIMITS[RANKS[-1]]
        for rank in reversed(RANKS):
            own = _LIMITS.get(rank, own)
            limits[rank] = own[taxa[rank] >= _DENSE]
        return limits

    def _to_sister(self, node: int) -> float:
        if node not in self._sisters:
            return np.inf
        return sum(self._nearest[it] + self._branches[it] for it in (node, self._sisters[node]))

    def _log_prior(self, panel_size: int) -> NDArray[np.float64]:
        """By node and length. A species is no likelier for having many genomes."""
        prior = np.ones((len(self._shared), len(LENGTHS)))
        prior *= (1 - _IN_PANEL) / prior.sum()
        members = Counter(self._leaves)
        is_near = WITHIN_SPECIES >= LENGTHS
        shares = np.array([1 / members[leaf] / len(members) for leaf in self._leaves])
        prior[: len(shares)] += _IN_PANEL * np.outer(shares, is_near / is_near.sum())
        return np.asarray(np.log(prior * len(self.genomes) / panel_size))

    def lineage_at(self, node: int, length: float) -> Lineage:
        names = self._shared[node]
        for depth in range(len(names), 0, -1):
            taxon, top = names[depth - 1], node
            while top < len(self._parents) and taxon in self._shared[self._parents[top]]:
                top = self._parents[top]
            limit = min(self._limits[taxon[0]], _NEARER * self._to_sister(top))
            is_near = self._nearest[node] + length <= limit
            is_inside = top != node and length <= _DEEPER * self._heights[top]
            if is_near or (is_inside and RANKS.index(taxon[0]) < RANKS.index("genus")):
                return names[:depth]
        return ()

    def sure_lineage(self, posterior: NDArray[np.float64]) -> Lineage:
        """The deepest that holds nearly all of a posterior over nodes and lengths."""
        support: dict[Lineage, float] = {(): 1.0}
        for node, at in np.argwhere(posterior > (1 - _SURE) / posterior.size).tolist():
            lineage = self.lineage_at(node, LENGTHS[at])
            for depth in range(1, len(lineage) + 1):
                support[lineage[:depth]] = support.get(lineage[:depth], 0) + posterior[node, at]
        return max((lineage for lineage, share in support.items() if share >= _SURE), key=len)

    def genomes_of(self, lineage: Lineage) -> list[int]:
        leaves = zip(self.genomes, self._leaves, strict=True)
        return [number for number, names in leaves if set(lineage) <= set(names)]
