"""Every person in a library, and the one posterior that all its figures come from."""

import numpy as np
import pysam
import pytest

import adnars
from adnars.dna import decode
from adnars.mito import interpretation
from adnars.references.phylotree import phylotree
from libraries import RCRS, mutated, rewrite, simulated, write_fasta, wrong_bases
from support import real_data


def mixed(folder, *parts):
    """One library of parts that are a genome, a depth and a level of damage each."""
    made = [
        simulated(folder, genome, name=f"part{seed}", depth=depth, damage=damage, seed=seed)
        for seed, (genome, depth, damage) in enumerate(parts)
    ]
    pysam.merge("-c", "-f", str(folder / "all.bam"), *(str(bam) for _, bam in made))
    return [truth.genomes[0].sequence for truth, _ in made], folder / "all.bam"


def archaic(folder, changes):
    genome = mutated(np.random.default_rng(changes), decode(phylotree().root), changes)
    return write_fasta(folder / f"{changes}.fa", old=genome)


def assert_people(result, genomes, shares, ancient):
    assert [person.ancient for person in result.people] == ancient
    for person, genome, share in zip(result.people, genomes, shares, strict=True):
        assert person.share.low - 0.01 <= share <= person.share.high + 0.01
        assert wrong_bases(person.sequence, genome) <= 3
    assert result.contamination.estimate == pytest.approx(1 - result.people[0].share.estimate)


def test_two_archaic_people_and_an_excavator_are_three(tmp_path):
    parts = (archaic(tmp_path, 180), 12, 1), (archaic(tmp_path, 370), 6, 1), ("H1c", 3, 0)
    genomes, bam = mixed(tmp_path, *parts)
    result = adnars.reconstruct_mito(bam, output=tmp_path / "out")
    assert_people(result, genomes, np.array([12, 6, 3]) / 21, [True, True, False])
    assert [person.haplogroup[:3] for person in result.people] == ["arc", "arc", "H1c"]
    assert "two ancient people and other DNA" in result.verdict.text
    assert (tmp_path / "out.person3.fa").exists()

    adnars.reconstruct_mito(tmp_path / "part0.bam", output=tmp_path / "out")
    assert not (tmp_path / "out.person3.fa").exists()


def test_the_individual_may_be_the_scarcest_of_four(tmp_path):
    parts = ("D4b1a2", 8, 1), ("T2b", 24, 0), ("L3e2b", 16, 0), ("U5a1a", 12, 0)
    genomes, bam = mixed(tmp_path, *parts)
    result = adnars.reconstruct_mito(bam)
    assert_people(result, genomes, np.array([8, 24, 16, 12]) / 60, [True, False, False, False])
    assert result.contaminant.depth == pytest.approx(52, abs=1.5)


def test_many_handlers_are_a_crowd(tmp_path):
    handlers = np.random.default_rng(1).choice(phylotree().names, 40).tolist()
    truth, bam = simulated(tmp_path, "L2a1c", contaminant=handlers, contamination=0.25, depth=25)
    result = adnars.reconstruct_mito(bam)
    assert result.crowd.estimate > 0.1
    assert result.contamination.low <= truth.contamination <= result.contamination.high
    assert (result.contaminants, result.verdict.status) == ("several", "heavily_contaminated")


def test_unevenly_preserved_molecules_are_one_clean_person(tmp_path):
    genome = write_fasta(tmp_path / "k.fa", k=decode(phylotree().genome("K1a4a1")))
    _, bam = mixed(tmp_path, (genome, 30, 1), (genome, 30, 0.2))
    result = adnars.reconstruct_mito(bam)
    assert result.methods.damage_only.low > 0.15
    assert (result.verdict.status, len(result.people), result.warnings) == ("clean", 1, [])


def test_nuclear_copies_are_no_person_beside_a_faintly_damaged_one(tmp_path):
    truth, bam = simulated(tmp_path, "J1c2", depth=100, damage=0.1, nuclear_depth=1.5)
    result = adnars.reconstruct_mito(bam)
    assert (result.verdict.status, result.contamination.low) == ("clean", 0)
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) == 0


def test_animals_that_swamp_a_person_make_no_sure_second_one(tmp_path):
    _, bam = simulated(tmp_path, "J1c2", depth=15, damage=0.1, other_species_depth=100)
    result = adnars.reconstruct_mito(bam)
    assert result.verdict.status == "clean" or "poor_fit" in {one.code for one in result.warnings}


def test_a_base_is_no_surer_than_which_genome_is_the_individuals(tmp_path):
    genomes, bam = mixed(tmp_path, ("L2a1c", 3, 0.08), ("H1c", 5, 0.03))
    result = adnars.reconstruct_mito(bam)
    assert "labels_uncertain" in {notice.code for notice in result.warnings}
    assert result.contamination.low < 3 / 8 < 5 / 8 < result.contamination.high
    # Either may be the individual, so the sites at which they differ are unknown.
    assert wrong_bases(genomes[0], genomes[1]) > 40
    assert max(wrong_bases(result.endogenous.sequence, genome) for genome in genomes) <= 6


@pytest.mark.parametrize("name", ["medieval", "two-ancient-people", "ancient-a2"])
def test_a_real_librarys_figures_agree_with_each_other(name):
    result = adnars.reconstruct_mito(real_data(f"real/{name}.bam"))
    own, others = result.endogenous.depth, result.contaminant.depth
    assert others / (own + others) == pytest.approx(result.contamination.estimate)
    # These are summed from the molecules' own posteriors.
    own, others = (result.window_depths[source].sum() for source in ("endogenous", "contaminant"))
    assert result.contamination.low <= others / (own + others) <= result.contamination.high
    assert sum(one.posterior for one in result.hypotheses) == pytest.approx(1, abs=1e-4)


def test_with_no_damage_the_share_of_molecules_has_its_own_reverse(tmp_path):
    truth, bam = simulated(tmp_path, library="full-udg", contamination=0.2, depth=20)
    found = adnars.reconstruct_mito(bam).contamination_of_molecules
    assert found.estimate == pytest.approx(truth.contamination_of_molecules, abs=0.03)
    assert found.high == pytest.approx(1 - found.low)


def test_a_search_on_some_molecules_ends_as_one_on_all(tmp_path, monkeypatch):
    _, bam = simulated(tmp_path, contamination=0.15, depth=45, nuclear_depth=0.3)
    whole = adnars.reconstruct_mito(bam)
    monkeypatch.setattr(interpretation, "_SEARCH_MOLECULES", 3000)
    thinned = adnars.reconstruct_mito(bam)
    assert vars(thinned.contamination) == pytest.approx(vars(whole.contamination), abs=0.004)
    assert thinned.endogenous.sequence == whole.endogenous.sequence


def test_a_pcr_product_over_a_thin_library_is_not_the_individuals(tmp_path):
    other = decode(phylotree().genome("L0d2a"))[16120:16330]
    product = write_fasta(tmp_path / "product.fa", product=RCRS[:16120] + other + RCRS[16330:])
    truth, bam = simulated(tmp_path, "D4b1a2", contaminant=product, contamination=0.9, depth=55)

    def only_the_product(read):
        return [read] * (read["name"].startswith("endo") or 16120 < int(read["ref_pos"]) < 16260)

    rewrite(bam, tmp_path / "p.bam", [("chrM", 16569)], only_the_product)
    result = adnars.reconstruct_mito(tmp_path / "p.bam")
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) == 0
    assert "uneven_contamination" in {notice.code for notice in result.warnings}


def test_the_interval_allows_for_a_handler_who_differs_at_few_sites(tmp_path):
    own = decode(phylotree().genome("H5b2"))
    genomes = [
        write_fasta(tmp_path / f"{name}.fa", genome=mutated(np.random.default_rng(seed), own, 2))
        for seed, name in enumerate(("own", "near"))
    ]
    highs = []
    for seed in range(4):
        _, bam = simulated(
            tmp_path, genomes[0], contaminant=genomes[1], contamination=0.07, depth=15, seed=seed
        )
        highs.append(adnars.reconstruct_mito(bam).contamination.high)
    # So near a handler is rare, and may lie outside an interval, but not far on average.
    assert np.mean(highs) > 0.07 - 0.03


def test_a_scarce_genome_of_single_reads_is_not_called_archaic(tmp_path):
    _, bam = mixed(tmp_path, ("H1c", 3, 1), (archaic(tmp_path, 370), 0.35, 1))
    result = adnars.reconstruct_mito(bam)
    assert result.endogenous.haplogroup.startswith("H1")
    assert "archaic" not in [person.haplogroup for person in result.people]
