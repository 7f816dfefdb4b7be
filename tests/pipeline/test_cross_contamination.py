"""Which contaminants `run` traces to another of its samples."""

import numpy as np
import pytest

import adnars
from adnars.dna import decode
from adnars.references.phylotree import phylotree
from libraries import simulated, write_fasta


def person(folder, name, haplogroup, private=()):
    bases = phylotree().genome(haplogroup)
    bases[np.array(private, int)] ^= 2
    return write_fasta(folder / f"{name}.fa", **{name: decode(bases).replace("N", "")})


def flags(folder, neighbour, contaminant, **library):
    """The run's warnings, by sample."""
    bams = [
        simulated(folder, "L2a1c", name="host", contaminant=contaminant, **library)[1],
        simulated(folder, neighbour, name="neighbour", depth=15, seed=9)[1],
    ]
    samples = adnars.run_pipeline(*bams, output=folder / "out", dedup=False).samples
    assert samples[0].summaries["mito"][0]["contaminants"] != "none"
    return {one.name: notice.message for one in samples for notice in one.warnings}


@pytest.mark.parametrize(("depth", "contamination"), [(30, 0.3), (20, 0.15)])
def test_a_well_read_neighbour_is_named(tmp_path, depth, contamination):
    source = person(tmp_path, "source", "T2b", [2200, 6500, 9700, 13300])
    found = flags(tmp_path, source, source, depth=depth, contamination=contamination, seed=1)
    assert list(found) == ["host"]
    assert "genome of neighbour" in found["host"]


@pytest.mark.parametrize("seed", range(3))
def test_a_thin_stranger_of_the_neighbours_haplogroup_is_not_flagged(tmp_path, seed):
    neighbour, stranger = person(tmp_path, "a", "H1c"), person(tmp_path, "b", "H1c", [6500, 9700])
    assert flags(tmp_path, neighbour, stranger, depth=3, contamination=0.15, seed=seed) == {}


def test_a_well_read_stranger_with_changes_of_their_own_is_not_flagged(tmp_path):
    neighbour = person(tmp_path, "a", "T2b", [2200])
    stranger = person(tmp_path, "b", "T2b", [6500, 9700])
    assert flags(tmp_path, neighbour, stranger, depth=30, contamination=0.3, seed=1) == {}


def test_a_genome_that_many_people_have_singles_nobody_out(tmp_path):
    common = person(tmp_path, "common", "H1")
    assert flags(tmp_path, common, common, depth=30, contamination=0.3, seed=1) == {}
