"""Genomes and shares against simulated truth."""

import subprocess

import numpy as np
import pytest

import adnars
from adnars.dna import decode
from adnars.references.phylotree import phylotree
from libraries import (
    RCRS,
    mutated,
    needs,
    random_genome,
    rewrite,
    simulated,
    write_fasta,
    wrong_bases,
)


def codes(result):
    return {notice.code for notice in result.warnings}


def holds(found, truth):
    return found.low <= truth <= found.high


@pytest.mark.parametrize(
    ("library", "share"),
    [("double", 0.3), ("double", 0.5), ("single", 0.85), ("half-udg", 0.1), ("3-prime-only", 0.65)],
)
def test_both_genomes_and_the_share_are_recovered(tmp_path, library, share):
    truth, bam = simulated(
        tmp_path, "K1a4a1", contaminant="L2a1c", depth=80, library=library, contamination=share
    )
    result = adnars.reconstruct_mito(bam)
    assert result.contamination.estimate == pytest.approx(truth.contamination, abs=0.02)
    assert result.contamination_of_molecules.estimate == pytest.approx(
        truth.contamination_of_molecules, abs=0.025
    )
    assert result.contaminants == "one"
    for called, true in zip((result.endogenous, result.contaminant), truth.genomes, strict=True):
        assert wrong_bases(called.sequence, true.sequence) == 0
        assert called.unknown_bases < 30
        assert called.haplogroup == true.source


def test_intervals_hold_the_truth_at_low_depth(tmp_path):
    random, names, held = np.random.default_rng(1), phylotree().names, []
    for seed in range(16):
        own, other = random.choice(names, 2)
        share = [0, 0.05, 0.2, 0.35][seed % 4]
        truth, bam = simulated(
            tmp_path, own, contaminant=other, depth=6, contamination=share, seed=seed
        )
        found = adnars.reconstruct_mito(bam).contamination
        held.append(holds(found, truth.contamination))
        assert found.estimate == pytest.approx(truth.contamination, abs=0.12)
    assert sum(held) >= 14


@pytest.mark.parametrize(
    ("own", "other", "seed"),
    [("HV7", "HV4a1a4", 68), ("H27f", "H3v2", 138), ("H5m", "B2i2a", 1033)],
)
def test_a_thin_mixture_does_not_stick_at_one_half(tmp_path, own, other, seed):
    truth, bam = simulated(tmp_path, own, contaminant=other, depth=5, contamination=0.4, seed=seed)
    assert holds(adnars.reconstruct_mito(bam).contamination, truth.contamination)


@pytest.mark.parametrize("damage", [1, 0.1, 0.02])
@pytest.mark.parametrize("depth", [1.2, 3, 10])
def test_a_clean_library_is_never_heavily_contaminated(tmp_path, depth, damage):
    for seed in range(2):
        result = adnars.reconstruct_mito(
            simulated(tmp_path, "H1a", depth=depth, damage=damage, seed=seed)[1]
        )
        assert result.verdict.status in ("clean", "undetermined", "too_little_data")
        assert result.contamination.low == 0
        assert (result.contamination.estimate or 0) < 0.1


@pytest.mark.parametrize("damage", [1, 0.1, 0.02])
def test_a_thin_clean_librarys_interval_reaches_zero_as_often_as_it_should(tmp_path, damage):
    results = [
        adnars.reconstruct_mito(simulated(tmp_path, "H1a", depth=0.3, damage=damage, seed=seed)[1])
        for seed in range(12)
    ]
    assert {result.verdict.status for result in results} <= {"undetermined", "too_little_data"}
    assert sum(result.contamination.low > 0 for result in results) <= 1


def test_without_damage_the_majority_is_taken_and_the_interval_says_so(tmp_path):
    truth, bam = simulated(tmp_path, library="full-udg", contamination=0.8, depth=40)
    result = adnars.reconstruct_mito(bam)
    assert result.contamination.estimate == pytest.approx(0.2, abs=0.04)
    assert holds(result.contamination, truth.contamination)
    assert result.minor_share.high - result.minor_share.low < 0.06
    assert result.verdict.status == "undetermined"
    assert "no_damage" in codes(result)


def test_a_contaminant_of_the_same_haplotype_shows_in_damage_alone(tmp_path):
    genome = write_fasta(tmp_path / "same.fa", same=RCRS)
    _, bam = simulated(tmp_path, genome, contaminant=genome, contamination=0.6, depth=200)
    result = adnars.reconstruct_mito(bam)
    assert "damage_disagrees" in codes(result)
    assert result.verdict.status == "undetermined"


def test_several_contaminants_are_summed(tmp_path):
    others = ["T2b", "L3e2b", "D4b1a2"]
    truth, bam = simulated(tmp_path, "U5a1a", contaminant=others, contamination=0.45, depth=80)
    result = adnars.reconstruct_mito(bam)
    assert result.contaminants == "several"
    assert result.contamination.estimate == pytest.approx(truth.contamination, abs=0.035)
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) == 0
    assert adnars.reconstruct_mito(bam, contaminants="one").contaminants == "one"


def test_a_genome_off_the_tree_is_archaic(tmp_path):
    genome = mutated(np.random.default_rng(2), decode(phylotree().root), 190)
    truth, bam = simulated(
        tmp_path, write_fasta(tmp_path / "old.fa", old=genome), contamination=0.7, depth=60
    )
    result = adnars.reconstruct_mito(bam)
    assert (result.endogenous.haplogroup, result.contaminant.haplogroup) == ("archaic", "H1c")
    assert "aligner_bias" in codes(result)
    assert result.contamination.estimate == pytest.approx(truth.contamination, abs=0.015)
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) == 0


def test_another_species_needs_no_human_prior(tmp_path):
    random = np.random.default_rng(3)
    reference = random_genome(random, 12_000)
    files = [
        write_fasta(tmp_path / f"{name}.fa", **{name: mutated(random, reference, changes)})
        for name, changes in (("reference", 0), ("bison", 150), ("cow", 20))
    ]
    truth, bam = simulated(
        tmp_path, files[1], contaminant=files[2], reference=files[0], contamination=0.25
    )
    result = adnars.reconstruct_mito(bam, reference=files[0])
    assert result.endogenous.haplogroup is None
    assert result.contamination.estimate == pytest.approx(truth.contamination, abs=0.02)
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) == 0


def test_patches_of_contaminant_do_not_make_a_chimera(tmp_path):
    truth, bam = simulated(tmp_path, "D1", contaminant="T2b", contamination=0.75, depth=100)

    def in_patches(read):
        return (
            [read]
            if read["name"].startswith("endo") or int(read["ref_pos"]) // 1000 % 3 == 0
            else []
        )

    result = adnars.reconstruct_mito(
        rewrite(bam, tmp_path / "patchy.bam", [("chrM", 16569)], in_patches)
    )
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) == 0
    # Six of the genome's 16.6 kb keep their 75× of contaminant.
    assert holds(result.contamination, 27 / (27 + 25))
    assert "uneven_contamination" in codes(result)


def test_the_published_estimates_agree_on_an_easy_library(tmp_path):
    truth, bam = simulated(tmp_path, "L0d2a", contaminant="J1c2", contamination=0.25, depth=100)
    result = adnars.reconstruct_mito(bam)
    methods = result.methods
    assert methods.database.estimate == pytest.approx(truth.contamination, abs=0.03)
    assert methods.diagnostic_positions.estimate == pytest.approx(truth.contamination, abs=0.03)
    # It counts molecules that cover a site, which favours long ones.
    assert (
        truth.contamination_of_molecules - 0.02
        < methods.contammix.estimate
        < truth.contamination + 0.02
    )
    assert holds(methods.damage_only, truth.contamination_of_molecules)
    assert result.ranking[0].name.startswith("J1c2")


INDELS = RCRS[:1999] + "GT" + RCRS[1999:5000] + RCRS[5003:8280] + RCRS[8289:]


def test_indels_go_to_their_own_genome(tmp_path):
    truth, bam = simulated(
        tmp_path,
        write_fasta(tmp_path / "b.fa", b=INDELS),
        contaminant="U5b2b",
        contamination=0.4,
        depth=60,
    )
    result = adnars.reconstruct_mito(bam)
    assert [result.endogenous.sequence, result.contaminant.sequence] == [
        genome.sequence for genome in truth.genomes
    ]
    assert "8281-8289d" in result.endogenous.variants


@needs("bwa")
def test_a_deletion_that_bwa_cannot_align_is_found_from_the_reads_that_end_in_it(tmp_path):
    truth, reads = simulated(
        tmp_path, write_fasta(tmp_path / "b.fa", b=INDELS), depth=60, format="molecules"
    )
    write_fasta(tmp_path / "r.fa", chrM=RCRS)
    script = (
        f"bwa index r.fa && bwa aln -n 0.01 -o 2 -l 1024 r.fa {reads} | bwa samse r.fa - {reads} "
        "> bwa.sam"
    )
    subprocess.run(script, shell=True, cwd=tmp_path, check=True, capture_output=True)
    assert "M9D" not in (tmp_path / "bwa.sam").read_text()
    result = adnars.reconstruct_mito(tmp_path / "bwa.sam")
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) == 0
    # Nor are the reads that it misaligned beside the indels a contaminant.
    assert (result.verdict.status, result.contaminants) == ("clean", "none")
    assert result.contamination.estimate == 0


def test_threads_do_not_change_the_result(tmp_path):
    _, bam = simulated(tmp_path, contamination=0.2, depth=40)
    one, three = (adnars.reconstruct_mito(bam, threads=threads) for threads in (1, 3))
    assert (one.contamination, one.methods) == (three.contamination, three.methods)
    assert (one.endogenous.qualities == three.endogenous.qualities).all()
