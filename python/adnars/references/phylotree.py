"""The bundled tree of human haplogroups, and the rate at which each site changes."""

import gzip
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from adnars import data
from adnars.dna import UNKNOWN, encode
from adnars.references.lookup import human_references

PRIVATE_CHANGES = 5
"""The substitutions by which a genome usually differs from its haplogroup."""
_UNSEEN_TRANSITION, _UNSEEN_TRANSVERSION = 0.1, 0.004
"""The weight of a change that no genome has shown; one in the tree weighs 1."""
_SEEN_IN_GENBANK = 0.15
"""For each doubling of its count, up to 16 genomes."""
_FASTEST_RATE = 0.4


@dataclass(frozen=True)
class Phylotree:
    names: list[str]
    """As Haplogrep spells them."""
    parents: NDArray[np.int64]
    root: NDArray[np.uint8]
    """On the rCRS's coordinates, as are the sites below."""
    changes: NDArray[np.int64]
    """Rows of node, site, old base and new base, in the order of the nodes."""
    nodes: dict[str, int]
    """By name, and by the spelling of the RSRS-based tree: `T2b+152` and `T2b+152!`."""

    def genome(self, name: str) -> NDArray[np.uint8]:
        line = [self.nodes[name]]
        while line[-1]:
            line.append(int(self.parents[line[-1]]))
        bases = self.root.copy()
        for _, site, _, new in self.changes[np.isin(self.changes[:, 0], line)]:
            bases[site] = new
        return bases


@cache
def phylotree() -> Phylotree:
    rows = gzip.decompress(data.PHYLOTREE.read_bytes()).decode().splitlines()
    names, parents, listed, synonyms = zip(*(row.split("\t") for row in rows), strict=True)
    # "A263G" becomes "0 263 2", which numpy reads at once.
    as_numbers = str.maketrans({base: f" {code} " for code, base in enumerate("ACGT")})
    old, position, new = _numbers(" ".join(listed).translate(as_numbers))
    nodes = np.repeat(np.arange(len(rows)), [len(changes.split()) for changes in listed])
    root = encode(human_references()["rCRS"])
    root[position[nodes == 0] - 1] = new[nodes == 0]
    changes = np.column_stack([nodes, position - 1, old, new])[nodes > 0]
    by_name = {name: node for each in (synonyms, names) for node, name in enumerate(each) if name}
    return Phylotree(list(names), np.array(parents, np.int64), root, changes, by_name)


@cache
def private_rates() -> NDArray[np.float64]:
    """The chance of a private change to each base at each site, from how often it has recurred."""
    tree = phylotree()
    in_genbank, in_tree = _genbank_counts(), np.zeros((len(tree.root), 4))
    for column in (2, 3):
        np.add.at(in_tree, (tree.changes[:, 1], tree.changes[:, column]), 1)
    unseen = substitution_weights(tree.root, _UNSEEN_TRANSITION, _UNSEEN_TRANSVERSION)
    weights = in_tree + _SEEN_IN_GENBANK * np.log2(1 + np.minimum(in_genbank, 15)) + unseen
    at_root = unseen == 0
    rates = weights * PRIVATE_CHANGES / weights[~at_root].sum()
    # The tree leaves out the sites that change too fast to place a genome, such as 16519.
    left_out = np.where(in_tree == 0, in_genbank / data.MITOMAP_GENOMES, 0)
    rates = np.maximum(rates, np.minimum(left_out, _FASTEST_RATE))
    back = np.where(at_root, 0, rates).max(axis=1, keepdims=True)
    return np.asarray(np.where(at_root, back, rates))


def genbank_frequencies() -> NDArray[np.float64]:
    """The share of GenBank's human genomes with each base, by site of the rCRS."""
    shares = _genbank_counts() / data.MITOMAP_GENOMES
    in_rcrs = encode(human_references()["rCRS"])[:, None] == np.arange(4)
    return np.where(in_rcrs, 1 - shares.sum(axis=1, keepdims=True), shares)


def substitution_weights(
    bases: NDArray[np.uint8], transition: float, transversion: float
) -> NDArray[np.float64]:
    """By site and new base; 0 for the base itself."""
    weights = np.array([0, transversion, transition, transversion])
    return np.asarray(weights[(bases % UNKNOWN)[:, None] ^ np.arange(4)])


def _genbank_counts() -> NDArray[np.float64]:
    """Of the genomes that differ from the rCRS, by site and base."""
    position, base, count = _numbers(
        gzip.decompress(data.MITOMAP_SUBSTITUTIONS.read_bytes()).decode()
    )
    counts = np.zeros((len(human_references()["rCRS"]), 4))
    counts[position - 1, base] = count
    return counts


def _numbers(text: str) -> NDArray[np.int64]:
    return np.fromstring(text, np.int64, sep=" ").reshape(-1, 3).T
