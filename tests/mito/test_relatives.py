"""Archaic genomes as a part of the prior, and as names for lineages."""

import numpy as np
import pytest

import adnars
from adnars.dna import decode
from adnars.formats.fasta import FastaRecord, format_fasta
from adnars.references.phylotree import phylotree
from libraries import RCRS, mutated, random_genome, simulated, write_fasta, wrong_bases


@pytest.fixture(scope="module")
def hominins(tmp_path_factory):
    """A FASTA of three lineages, and a genome of each of two that it lacks."""
    folder, random = tmp_path_factory.mktemp("hominins"), np.random.default_rng(1)
    ancestor = mutated(random, decode(phylotree().root), 70)
    west, east = mutated(random, ancestor, 100), mutated(random, ancestor, 280)
    titles = {"W1": "Western isolate 7 mitochondrion, complete genome", "E1": "Eastern"}
    records = [
        FastaRecord("W1", mutated(random, west, 8), titles["W1"]),
        # A circle may open anywhere.
        FastaRecord("E1", east[5000:] + east[:5000], titles["E1"]),
        FastaRecord("M1", RCRS, "Homo sapiens mitochondrion"),
    ]
    (folder / "relatives.fa").write_text(format_fasta(records))
    own = write_fasta(folder / "own.fa", own=mutated(random, west, 8))
    third = write_fasta(folder / "third.fa", third=mutated(random, ancestor, 200))
    return folder / "relatives.fa", own, third


def test_each_person_gets_a_lineage_and_a_nearest_genome(tmp_path, hominins):
    relatives, own, _ = hominins
    _, bam = simulated(tmp_path, own, contamination=0.3, depth=15)
    first, second = adnars.reconstruct_mito(bam, relatives=relatives).people
    assert (first.lineage, first.nearest.accession) == ("Western", "W1")
    assert first.nearest.differences == pytest.approx(16, abs=3)
    assert (second.lineage, second.nearest.accession) == ("Homo sapiens", "M1")


def test_a_thin_genome_has_half_the_wrong_bases(tmp_path, hominins):
    relatives, own, _ = hominins
    wrong = np.zeros(2)
    for seed in range(3):
        truth, bam = simulated(tmp_path, own, contamination=0.3, depth=1, seed=seed)
        without, given = (adnars.reconstruct_mito(bam, relatives=one) for one in (None, relatives))
        genome = truth.genomes[0].sequence
        wrong += [wrong_bases(one.endogenous.sequence, genome) for one in (without, given)]
    assert wrong[1] < wrong[0] / 2
    assert without.people[0].lineage is None
    assert "lineage_unnamed" in {notice.code for notice in without.warnings}
    assert "lineage_unnamed" not in {notice.code for notice in given.warnings}


def test_a_lineage_that_the_relatives_lack_is_not_named_as_one_of_them(tmp_path, hominins):
    relatives, _, third = hominins
    truth, bam = simulated(tmp_path, third, depth=10)
    (person,) = adnars.reconstruct_mito(bam, relatives=relatives).people
    assert (person.haplogroup, person.lineage) == ("archaic", None)
    assert wrong_bases(person.sequence, truth.genomes[0].sequence) <= 2


@pytest.mark.parametrize(
    ("genome", "cause"),
    [
        (random_genome(np.random.default_rng(1), 16_500), "odd is no whole genome within 5%"),
        (RCRS[:3000], "odd is no whole genome within 5%"),
        (RCRS[:3000] + "N" * 13_569, "over half of the bases of odd are unknown"),
    ],
    ids=["unrelated", "a part", "mostly unknown"],
)
def test_what_is_no_relative_is_refused_by_name(tmp_path, genome, cause):
    _, bam = simulated(tmp_path, depth=0.1)
    with pytest.raises(adnars.InputError, match=rf"odd\.fa: {cause}"):
        adnars.reconstruct_mito(bam, relatives=write_fasta(tmp_path / "odd.fa", odd=genome))
