"""What is named, against simulated truth."""

import itertools

import edlib
import numpy as np
import pytest
from scipy.spatial.distance import squareform

import adnars
from adnars._core import identify as core
from adnars.formats.fasta import read_fasta
from adnars.identify.index import index_for
from adnars.identify.joining import join_neighbours
from adnars.identify.stage import ReadFile
from adnars.summary import plain
from libraries import RCRS, mutated, random_genome, write_fasta
from support import real_data
from zoo import evolved, lineage, records


def named(result):
    return {taxon.name: taxon for taxon in result.taxa}


def test_a_soil_gives_each_species_its_molecules_and_its_age(zoo):
    parts = {
        "aaaa": zoo.reads("aaaa", 8),
        "aaab": zoo.reads("aaab", 4),
        "babb": zoo.reads("babb", 6, damage=0),
        "bbcb": zoo.reads("bbcb", 0.3),
    }
    foreign = zoo.reads(random_genome(zoo.random, 50_000), 1)
    result = zoo.identify(zoo.mixed(*parts.values(), foreign))
    assert [taxon.ranks for taxon in result.taxa] == [
        lineage(path) for path in ("aaaa", "babb", "aaab", "bbcb")
    ]
    for path, reads in parts.items():
        taxon = named(result)[lineage(path)["species"]]
        assert taxon.molecules == pytest.approx(len(records(reads)), rel=0.06, abs=2)
        assert taxon.breadth == pytest.approx(taxon.expected_breadth, abs=0.04)
        assert taxon.nearest.accession == path
    assert [taxon.ancient for taxon in result.taxa[:3]] == [True, False, True]
    assert result.reads == sum(len(records(part)) for part in (*parts.values(), foreign))
    assigned = sum(taxon.molecules for taxon in result.taxa)
    assert assigned + result.unassigned_molecules == pytest.approx(result.molecules, abs=0.5)


@pytest.mark.parametrize(("path", "rank"), [("bbaa", "genus"), ("abca", "order")])
@pytest.mark.parametrize("depth", [1, 40])
def test_a_species_that_the_panel_lacks_is_one_taxon_with_its_distance(zoo, path, rank, depth):
    result = zoo.identify(zoo.reads(path, depth))
    (taxon,) = result.taxa
    assert taxon.ranks.items() <= lineage(path).items() and taxon.rank in (rank, "family")
    assert taxon.ancient and not result.unsure
    nearest = zoo.genomes[taxon.nearest.accession]
    truth = edlib.align(zoo.genomes[path], nearest)["editDistance"] / len(nearest)
    assert taxon.nearest.distance.estimate == pytest.approx(truth, abs=0.02)


def test_none_of_these_is_an_answer(zoo):
    outgroup = zoo.identify(zoo.reads(evolved(zoo.random, zoo.genomes[""], 0.05), 10))
    assert not outgroup.taxa and "outside_panel" in [notice.code for notice in outgroup.warnings]
    foreign = zoo.identify(zoo.reads(random_genome(zoo.random, 100_000), 2))
    assert not foreign.taxa and not foreign.unsure


def test_molecules_from_one_stretch_are_no_taxon(zoo):
    result = zoo.identify(zoo.reads(zoo.genomes["aaaa"][1000:1300], 10, linear=True))
    assert not result.taxa and [taxon.even for taxon in result.unsure] == [False]


def test_a_read_that_ties_counts_for_the_common_ancestor(zoo, tmp_path):
    genome = zoo.genomes["aaaa"]
    twins = write_fasta(tmp_path / "p.fa", Mammuthus_primigenius=genome, Mammuthus_columbi=genome)
    reads = zoo.reads("aaaa", 3)
    (taxon,) = zoo.identify(reads, species=twins, taxonomy=None).taxa
    assert (taxon.name, taxon.rank) == ("Mammuthus", "genus")
    assert taxon.molecules == pytest.approx(len(records(reads)), rel=0.02)


def test_living_people_are_kept_apart_from_an_ancient_hominin(zoo, tmp_path):
    living = RCRS.replace("N", "")
    archaic = mutated(zoo.random, living, 200)
    panel = write_fasta(tmp_path / "p.fa", Homo_sapiens=living, Homo_neanderthalensis=archaic)
    reads = zoo.mixed(
        zoo.reads(mutated(zoo.random, archaic, 15), 2, library="single"),
        zoo.reads(mutated(zoo.random, living, 25), 0.6, damage=0),
    )
    found = named(zoo.identify(reads, species=panel, taxonomy=None))
    assert found["Homo neanderthalensis"].ancient and not found["Homo sapiens"].ancient


def test_damage_intervals_hold_the_rate_that_was_applied(zoo, tmp_path):
    held, random, genome = 0, np.random.default_rng(1), zoo.genomes["bbaa"]
    for number in range(12):
        starts = random.choice(len(genome) - 60, 500, replace=False)
        reads = [genome[start : start + 60] for start in starts]
        reads = [
            ("T" if it[0] == "C" and random.random() < 0.3 else it[0]) + it[1:] for it in reads
        ]
        path = tmp_path / f"{number}.fq"
        path.write_text("".join(f"@{at}\n{it}\n+\n{'I' * 60}\n" for at, it in enumerate(reads)))
        (taxon,) = zoo.identify(path).taxa
        held += taxon.damage_5p.low < 0.3 < taxon.damage_5p.high
        assert taxon.damage_5p.high - taxon.damage_5p.low < 0.22 and taxon.damage_3p.high < 0.1
    assert held >= 10


def test_copies_count_once_and_threads_change_nothing(zoo):
    reads = zoo.mixed(zoo.reads("aaba", 3), zoo.reads("bbaa", 3))
    once, thrice = zoo.identify(reads, threads=1), zoo.identify(zoo.mixed(reads, reads, reads))
    assert plain(once) == plain(zoo.identify(reads, threads=3))
    assert thrice.molecules == once.molecules and thrice.reads == 3 * once.reads
    for one, other in zip(once.taxa, thrice.taxa, strict=True):
        assert other.molecules == pytest.approx(one.molecules, abs=1)
        assert other.reads == pytest.approx(3 * one.reads, rel=0.01)


def test_a_pileup_on_a_lone_genome_follows_its_equation(tmp_path):
    """There each site has the prior's rates, so the likelihood can be written out."""
    from scipy.linalg import expm

    random = np.random.default_rng(2)
    genome = random_genome(random, 500)
    own = mutated(random, genome, 12)
    reads = [(start, own[start : start + 50]) for start in range(0, 400, 13)]
    path = tmp_path / "reads.fq"
    path.write_text("".join(f"@{at}\n{bases}\n+\n{'5' * 50}\n" for at, bases in reads))
    index = index_for([write_fasta(tmp_path / "p.fa", one=genome)], None, None, tmp_path, 1)
    molecules = core.Molecules(index.arrays, [ReadFile.of(path)], None, 1)
    weights, shares = random.uniform(0.2, 1, len(reads)), np.ones(len(reads), np.float32)
    (found,) = molecules.pileup(0, weights, shares, np.zeros((2, 31))).placements()

    # The genome's base, its transition, and its two transversions.
    pi, same_class = np.array([0.45, 0.35, 0.1, 0.1]), np.kron(np.eye(2), np.ones((2, 2)))
    within, between = same_class * pi / (same_class @ pi)[:, None], np.tile(pi, (4, 1))
    rates = sum(
        share * (events - np.eye(4)) / (pi @ (events * changes).sum(axis=1))
        for share, events, changes in (
            (0.85, within, 1 - np.eye(4)),
            (0.15, between, 1 - same_class),
        )
    )
    piles, error = np.ones((len(genome), 4)), 0.01 + 0.0005
    for (start, bases), weight in zip(reads, weights, strict=True):
        for site, base in enumerate(bases, start):
            piles[site] *= (
                np.where(np.arange(4) == (base != genome[site]), 1 - error, error / 3) ** weight
            )
    expected = np.array([np.log(piles @ expm(rates * length)[0]).sum() for length in core.LENGTHS])
    assert found - found[0] == pytest.approx(expected - expected[0], abs=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_neighbour_joining_finds_the_splits_of_additive_distances(seed):
    random, count = np.random.default_rng(seed), 4 + 3 * seed
    clades, splits, distances = [{leaf} for leaf in range(count)], [], np.zeros((count, count))
    while len(clades) > 1:
        joined = [clades.pop(random.integers(len(clades))) for _ in range(2)]
        for clade in joined:
            inside = np.isin(range(count), list(clade))
            distances += random.uniform(0.01, 0.03) * (inside != inside[:, None])
        splits += joined
        clades.append(joined[0] | joined[1])
    parents = join_neighbours(squareform(-0.6 * np.expm1(-distances / 0.6)))
    below = [{leaf} for leaf in range(count)] + [set() for _ in range(count - 1)]
    for node, parent in enumerate(parents):
        assert parent > node
        below[parent] |= below[node]
    assert all(split in below or below[-1] - split in below for split in splits)


def test_identical_genomes_make_a_tree():
    for count in itertools.chain(range(2, 6), [30]):
        parents = join_neighbours(np.zeros(count * (count - 1) // 2))
        assert np.bincount(parents).tolist() == [0] * count + [2] * (count - 1)


def test_a_real_dog_is_named_among_farm_animals(tmp_path):
    animals = real_data("genomes/animals.fa")
    result = adnars.identify_taxa(
        real_data("reads/dog-mt-paired.bam"), species=animals, index_cache=tmp_path
    )
    (dog,) = (record for record in read_fasta(animals) if "Canis" in record.description)
    (taxon,) = result.taxa
    assert (taxon.name, taxon.nearest.accession, taxon.ancient) == ("Canis lupus", dog.name, True)
