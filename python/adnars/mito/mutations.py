"""A human genome's haplogroup, and the evidence for it."""

import numpy as np
from numpy.typing import NDArray

from adnars.dna import UNKNOWN, encode
from adnars.mito.result import Mutations
from adnars.references.lookup import human_references
from adnars.references.phylotree import phylotree

SURE_CLADE = 0.95
_NOT_IN_THE_TREE = (16182, 16183, 16519)
"""Positions that change too often for PhyloTree to use."""


def sure_clade(clades: NDArray[np.float64]) -> int | None:
    """The deepest, from each clade's posterior. None if it only means that the reads cannot say."""
    # Clades this sure nest, and a node comes after its ancestors. The root names nothing.
    sure, parents = np.flatnonzero(clades >= SURE_CLADE), phylotree().parents
    if len(sure) < 2:
        return None
    node = int(sure[-1])
    inside = np.arange(len(parents)) == node
    ancestors = np.maximum(parents, 0)
    while ancestors.any():
        inside, ancestors = inside | inside[ancestors], ancestors[ancestors]
    # A clade that has most of the tree was likely before any read. It names only its own root.
    at_its_root = clades[node] - clades[1:][parents[1:] == node].sum()
    return node if inside.mean() < 0.5 or at_its_root > 0.25 else None


def mutations(haplogroup: str, variants: list[str], is_read: NDArray[np.bool_]) -> Mutations:
    """`is_read` says, by position of the rCRS from 1, where a read shows a sure base."""
    rcrs, bases = encode(human_references()["rCRS"]), phylotree().genome(haplogroup)
    sites = np.flatnonzero((bases != rcrs) & (bases != UNKNOWN)).tolist()
    expected = {f"{site + 1}{'ACGT'[bases[site]]}": site + 1 for site in sites}
    expected = {name: at for name, at in expected.items() if at not in _NOT_IN_THE_TREE}
    changes = {name: int(name[:-1]) for name in variants if name[:-1].isdigit() and name[-1] != "d"}
    return Mutations(
        found=[name for name, at in expected.items() if is_read[at] and name in changes],
        missing=[name for name, at in expected.items() if is_read[at] and name not in changes],
        unread=[name for name, at in expected.items() if not is_read[at]],
        private=[
            name
            for name, at in changes.items()
            if is_read[at] and name not in expected and at not in _NOT_IN_THE_TREE
        ],
    )
