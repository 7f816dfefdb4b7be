"""A tree from distances: neighbour joining (Saitou and Nei 1987), rooted at its midpoint.

Each round joins the two clusters with the least `Q(i, j) = d(i, j) - mean d(i) - mean d(j)`. While
there are many it joins several pairs that are each other's best, so that its time is not cubic.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_SATURATION = 0.6
"""The share of sites at which unrelated mitochondrial sequences differ, once they are aligned."""
_CLUSTERS_A_PAIR = 250

_Edges: TypeAlias = dict[int, dict[int, float]]
"""Each node's neighbours, with the lengths of the branches to them."""


def join_neighbours(differences: NDArray[np.float64]) -> list[int]:
    """The parent of each node but the root, from the shares of sites that differ, in scipy's
    condensed order. The leaves come first, and a parent comes after its children."""
    from scipy.spatial.distance import squareform

    unsaturated = 1 - np.minimum(differences.astype(np.float32) / _SATURATION, 0.95)
    distances = squareform(-_SATURATION * np.log(unsaturated))
    return _rooted(_unrooted(distances), len(distances))


def _unrooted(distances: NDArray[np.float32]) -> _Edges:
    nodes = np.arange(len(distances))
    edges: _Edges = {node: {} for node in nodes.tolist()}
    while len(nodes) > 2:
        means = distances.sum(axis=1) / (len(nodes) - 2)
        first, second = _pairs(distances, means)
        apart = distances[first, second]
        lengths = np.clip((apart + means[first] - means[second]) / 2, 0, np.maximum(apart, 0))
        for one, other, length, both in zip(first, second, lengths, apart, strict=True):
            parent = len(edges)
            _link(edges, parent, int(nodes[one]), length)
            _link(edges, parent, int(nodes[other]), both - length)
            nodes[one] = parent
        distances[first] = (distances[first] + distances[second] - apart[:, None]) / 2
        distances[:, first] = (distances[:, first] + distances[:, second] - apart) / 2
        distances[first, first] = 0
        kept = np.delete(np.arange(len(nodes)), second)
        nodes, distances = nodes[kept], distances[np.ix_(kept, kept)]
    _link(edges, int(nodes[0]), int(nodes[1]), distances[0, 1])
    return edges


def _pairs(
    distances: NDArray[np.float32], means: NDArray[np.float32]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    criterion = distances - means
    np.fill_diagonal(criterion, np.inf)
    own, best = np.arange(len(means)), criterion.argmin(axis=1)
    ranked = np.argsort(criterion[own, best] - means, kind="stable")
    mutual = ranked[((best[best] == own) & (own < best))[ranked]]
    most = (len(means) // _CLUSTERS_A_PAIR) ** 2
    first = mutual[:most] if most > 1 and len(mutual) else ranked[:1]
    return first, best[first]


def _link(edges: _Edges, one: int, other: int, length: float) -> None:
    edges.setdefault(one, {})[other] = edges[other][one] = max(float(length), 0)


def _rooted(edges: _Edges, leaves: int) -> list[int]:
    depths = _walk(edges, 0)[1]
    above, depths = _walk(edges, max(range(leaves), key=depths.__getitem__))
    node = end = max((leaf for leaf in range(leaves) if leaf in above), key=depths.__getitem__)
    while depths[above[node]] > depths[end] / 2:
        node = above[node]
    root, other = len(edges), above[node]
    del edges[node][other], edges[other][node]
    _link(edges, root, node, 0)
    _link(edges, root, other, 0)
    above, depths = _walk(edges, root)
    order = [*range(leaves), *(node for node in reversed(depths) if node >= leaves)]
    numbers = {node: number for number, node in enumerate(order)}
    return [numbers[above[node]] for node in order[:-1]]


def _walk(edges: _Edges, start: int) -> tuple[dict[int, int], dict[int, float]]:
    """Each node's neighbour towards `start`, and its distance from it, in the order of a search."""
    above, depths, waiting = dict[int, int](), {start: 0.0}, [start]
    while waiting:
        node = waiting.pop()
        for other in sorted(edges[node].keys() - {above.get(node)}):
            above[other], depths[other] = node, depths[node] + edges[node][other]
            waiting.append(other)
    return above, depths
