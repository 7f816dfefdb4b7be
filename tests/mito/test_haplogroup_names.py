"""Haplogroups are spelled as in Haplogrep's tree, and the other spelling is understood."""

import re

import pytest

import adnars
from adnars.references.phylotree import phylotree
from libraries import simulated

# From Haplogrep's RSRS-based and rCRS-based tree files.
SPELLINGS = {
    "T2b+152!": "T2b+152",
    "V+16298T!": "V+@16298",
    "A2+(64T) +16111C!": "A2+(64)+@16111",
    "A+200": "A+152+16362+200",
    "H8a+152!": "H8+(114)+152",
    "M4’’67": 'M4"67',
    "R0a+60.1T": "R0a+60.1T",
}


@pytest.mark.parametrize(("other", "haplogreps"), SPELLINGS.items())
def test_either_spelling_finds_the_node(other, haplogreps):
    tree = phylotree()
    assert tree.names[tree.nodes[other]] == tree.names[tree.nodes[haplogreps]] == haplogreps


def test_no_name_has_a_space_or_a_mark_of_the_other_tree():
    names = phylotree().names
    assert len(set(names)) == len(names) == 5435
    assert not [name for name in names if re.search(r"[\s!’]|\+\(?\d+[ACGT]", name)]


def test_a_library_simulated_by_the_other_spelling_is_reported_in_haplogreps(tmp_path):
    _, bam = simulated(tmp_path, "L3f1b+16292T +150T", depth=20, seed=1)
    assert adnars.reconstruct_mito(bam).endogenous.haplogroup == "L3f1b+16292+150"
