"""Nuclear copies, other species, heteroplasmy and several libraries, checked in the reads."""

from collections import Counter, defaultdict

import numpy as np
import pysam
import pytest

import adnars
from libraries import RCRS, mutated, random_genome, simulated, write_fasta
from support import adnars as command
from support import real_data, summary

COMPLEMENT = str.maketrans("ACGT", "TGCA")
PERFECT = {"library": "full-udg", "quality": 90}


def label(name):
    return name.partition(":")[0]


def records(path):
    return {record.name: record.sequence for record in pysam.FastxFile(str(path))}


def differences(read):
    return [
        (site, old.upper() + read.query_sequence[at])
        for at, site, old in read.get_aligned_pairs(matches_only=True, with_seq=True)
        if old.islower()
    ]


def test_distant_molecules_come_from_their_genomes_at_their_depths(tmp_path):
    options = {"nuclear_depth": 0.5, "other_species_depth": 6, "contamination": 0.2}
    truth, path = simulated(tmp_path, format="molecules", depth=10, **options, **PERFECT)
    genomes, bases = records(tmp_path / "library.distant.fa"), Counter()
    for name, read in records(path).items():
        bases[kind := label(name).rstrip("0123456789")] += len(read)
        if genome := genomes.get(label(name), "") * (2 if kind == "species" else 1):
            assert read in genome or read.translate(COMPLEMENT)[::-1] in genome
    copies = [len(genome) for name, genome in genomes.items() if name.startswith("nuclear")]
    assert len(copies) == 600
    assert bases["nuclear"] / sum(copies) == pytest.approx(0.5, rel=0.06)
    assert bases["species"] / len(RCRS) == pytest.approx(6, rel=0.08)
    people = bases["endogenous"] + bases["contaminant"]
    assert people / len(RCRS) == pytest.approx(10, rel=0.06)
    assert truth.contamination == pytest.approx(bases["contaminant"] / people)
    assert truth.distant_share == pytest.approx(1 - people / bases.total())


def test_nuclear_copies_differ_by_transitions_that_they_share(tmp_path):
    truth, bam = simulated(tmp_path, depth=5, nuclear_depth=1, **PERFECT)
    carriers, bases, edits = defaultdict(set), Counter(), []
    for read in pysam.AlignmentFile(bam):
        bases[nuclear := read.query_name.startswith("nuclear")] += read.query_length
        if nuclear:
            edits.append(read.get_tag("NM") / read.query_length)
            for change in differences(read):
                carriers[change].add(label(read.query_name))
    assert truth.distant_share == pytest.approx(bases[True] / bases.total())
    assert np.quantile(edits, 0.01) < 0.03 < 0.1 < np.median(edits) < max(edits) <= 0.2
    seen = [(pair, len(copies)) for (_, pair), copies in carriers.items() for _ in copies]
    assert 0.7 < np.mean([pair in ("AG", "GA", "CT", "TC") for pair, _ in seen]) < 0.9
    assert 0.5 < np.mean([copies >= 4 for _, copies in seen]) < 0.9


def test_distant_molecules_are_damaged_and_cover_conserved_stretches(tmp_path):
    _, bam = simulated(tmp_path, depth=0, other_species_depth=30, seed=1)
    rates = adnars.profile_damage(bam).five_prime["C>T"]
    assert rates[0] > rates[15] + 0.15
    first, second = (
        np.array(list(genome))
        for genome in list(records(tmp_path / "library.distant.fa").values())[:2]
    )
    by_window = (first != second)[:16500].reshape(-1, 100).mean(axis=1)
    assert by_window.min() < 0.06 < 0.1 < by_window.mean()


def test_another_species_comes_from_a_fasta_and_copies_from_the_own_genome(tmp_path):
    random = np.random.default_rng(0)
    own = random_genome(random, 3000)
    fasta = write_fasta(tmp_path / "own.fa", own=own)
    other = write_fasta(tmp_path / "other.fa", other=(sequence := mutated(random, own, 300)))
    options = {"other_species": other, "other_species_depth": 5, "nuclear_depth": 0.05}
    _, bam = simulated(tmp_path, fasta, reference=fasta, **options, **PERFECT)
    reads = [read for read in pysam.AlignmentFile(bam) if label(read.query_name) == "species1"]
    assert len(reads) > 200
    assert all(read.query_sequence in sequence * 2 for read in reads)
    assert any(read.query_name.startswith("nuclear") for read in pysam.AlignmentFile(bam))


def test_a_real_mammal_can_be_aligned(tmp_path):
    animals = real_data("genomes/animals.fa")
    truth, _ = simulated(tmp_path, depth=5, other_species=animals, other_species_depth=5)
    assert 0.05 < truth.distant_share < 0.4


def test_heteroplasmy_is_in_the_endogenous_molecules_alone(tmp_path):
    options = {"heteroplasmy": [0.1, 0.4], "contamination": 0.3, "depth": 400}
    truth, bam = simulated(tmp_path, **options, **PERFECT)
    assert sorted(site.share for site in truth.heteroplasmies) == [0.1, 0.4]
    for site in truth.heteroplasmies:
        seen = defaultdict(Counter)
        for read in pysam.AlignmentFile(bam).fetch("chrM", site.position - 1, site.position):
            places = {there: at for at, there in read.get_aligned_pairs()}
            seen[label(read.query_name)][read.query_sequence[places[site.position - 1]]] += 1
        own = seen["endogenous"]
        assert (set(own), set(seen["contaminant1"])) == ({site.major, site.minor}, {site.major})
        assert own[site.minor] / own.total() == pytest.approx(site.share, abs=0.07)


def test_each_library_has_its_own_damage_contamination_and_depth(tmp_path):
    words = "--library double --library full-udg --contamination 0 --contamination 0.4"
    command("simulate", *words.split(), "--depth", 5, "--depth", 15, "-o", tmp_path / "two")
    bases, edits = defaultdict(Counter), Counter()
    with pysam.AlignmentFile(tmp_path / "two.bam") as reads:
        names = {group["ID"]: group["LB"] for group in reads.header["RG"]}
        every = list(reads)
    assert len({read.query_name for read in every}) == len(every)
    for read in every:
        name = names[read.get_tag("RG")]
        bases[name][label(read.query_name)] += read.query_length
        edits[name] += read.get_tag("NM")
    truth = summary(tmp_path / "two", "simulate")["libraries"]
    for library, depth, share in zip(truth, (5, 15), (0, 0.4), strict=True):
        own = bases[library["name"]]
        assert own.total() / len(RCRS) == pytest.approx(depth, rel=0.04)
        assert library["contamination"] == pytest.approx(own["contaminant1"] / own.total())
        assert library["contamination"] == pytest.approx(share, abs=0.04)
    assert edits["library1"] / 5 > 2 * edits["library2"] / 15


def test_in_fastq_each_library_has_its_own_files(tmp_path):
    truth, _ = simulated(tmp_path, library=["single", "single"], format="pairs", depth=2)
    assert [path.name for path in truth.files] == [
        f"library.library{number}.r{mate}.fq.gz" for number in (1, 2) for mate in (1, 2)
    ]
    first, second = (set(records(path).values()) for path in truth.files[::2])
    assert len(first) == pytest.approx(len(RCRS) / 58, rel=0.05)
    assert len(first & second) < 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"library": ["double"] * 3, "contamination": [0, 0.1]}, "each of 3 libraries"),
        ({"library": []}, "--library takes one value"),
        ({"heteroplasmy": 0.6}, "--heteroplasmy must be"),
        ({"other_species": "cow.fa"}, "needs an --other-species-depth"),
        ({"panel": "panel.gz", "nuclear_depth": 1}, "--panel takes no"),
    ],
)
def test_options_that_do_not_fit_are_refused(tmp_path, options, cause):
    with pytest.raises(adnars.OptionError, match=cause):
        simulated(tmp_path, **options)
