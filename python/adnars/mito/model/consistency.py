"""Whether a fit is still one of its hypothesis."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from adnars.mito.model.hypothesis import Hypothesis
from adnars.mito.model.objective import State
from adnars.mito.model.starts import looks_uneven

_MIN_ARCHAIC_DAMAGE = 0.4
"""Of the most damaged person's."""
_MIN_ANCESTRAL = 0.6
"""Of the sites at which a modern human's lineage has changed."""
_MAX_DEAMINATED = 0.75
"""Of a lineage's own changes, those from C to T or G to A. Mutation makes about half of them so."""
_MIN_ARCHAIC_DEPTH = 0.5
"""Beside a commoner ancient person. A thinner genome's changes are single reads, which that
person's errors and nuclear copies give as well."""
_MIN_REFERENCE_BIAS, _TRACE = -0.15, 0.1
"""Baits and aligners only lose the molecules that differ from the reference. A trace whose
molecules are commoner wherever they differ is pieced together from the background's. A larger
share looks so too, until it is phased."""
_MIN_DIFFERENCES = 1.5
"""Between two people. A single site may as well be a heteroplasmy."""
_DEAMINATIONS = ((1, 3), (2, 0))
"""C to T, and G to A."""


def consistent(state: State) -> Hypothesis:
    """A fit may end outside its hypothesis, and then belongs to this one. The individual is the
    commonest ancient person, and whoever is off the tree is archaic."""
    now, shares = state.hypothesis, state.shares[0]
    off_tree = np.flatnonzero(np.array(state.mixture.off_tree) * state.data.has_tree > 0.5).tolist()
    false = {one for one in off_tree if shares[one] < shares.max() and not _is_archaic(state, one)}
    return replace(now, on_tree=now.on_tree | false).labelled(now.ancient, shares)


def has_duplicate_person(state: State) -> bool:
    """Whether two of three or more people have one genome, but for deamination. In a deep library
    such a copy gains by fitting the spread of one person's damage and lengths, and is nobody."""
    people, damage = state.hypothesis.people, state.parameters.damage
    depths = _depths(state)
    # A thinner genome's differences may all be unread.
    read = [one for one in np.argsort(-depths).tolist() if depths[one] >= 1]

    def are_one(commoner: int, scarcer: int) -> bool:
        pairs = np.einsum("sa,sb->ab", *map(state.mixture.variable_bases, (commoner, scarcer)))
        for change in _DEAMINATIONS if damage[scarcer] > damage[commoner] else ():
            pairs[change] = 0
        return bool(pairs.sum() - np.trace(pairs) < _MIN_DIFFERENCES)

    return people > 2 and any(are_one(*pair) for pair in combinations(read, 2))


def _is_archaic(state: State, person: int) -> bool:
    """A scarce genome may be made of the background's molecules, of errors, or of deaminated
    bases. An archaic one is damaged, as even as the others, and diverged all along, by changes in
    both directions; and it has the root's bases where a modern human's lineage has changed."""
    mixture, people, root = state.mixture, state.hypothesis.people, state.data.root
    damage, commonest = state.parameters.damage[:people], int(state.shares[0, :people].argmax())
    is_damaged = damage[person] > _MIN_ARCHAIC_DAMAGE * damage.max()
    if not is_damaged or not mixture.is_archaic(person) or looks_uneven(state):
        return False
    if state.hypothesis.ancient[commonest] and _depths(state)[person] < _MIN_ARCHAIC_DEPTH:
        return False
    bias = state.parameters.values[0, state.parameters.layout.reference_bias][0]
    if state.shares[0, person] < _TRACE and bias < _MIN_REFERENCE_BIAS:
        return False
    if _looks_deaminated(mixture.bases(person).argmax(axis=1), root):
        return False
    if mixture.off_tree[commonest] > 0.5:
        return True
    own, modern = (mixture.bases(one)[np.arange(len(root)), root] for one in (person, commonest))
    return bool(own @ (modern < 0.5) >= _MIN_ANCESTRAL * (modern < 0.5).sum())


def _depths(state: State) -> NDArray[np.float64]:
    return np.asarray(
        state.expected.bases.sum(axis=0)[: state.hypothesis.people] / state.data.sites
    )


def _looks_deaminated(bases: NDArray[np.intp], root: NDArray[np.uint8]) -> bool:
    deaminated = sum(((root == old) & (bases == new)).sum() for old, new in _DEAMINATIONS)
    return bool(deaminated > _MAX_DEAMINATED * (bases != root).sum())
