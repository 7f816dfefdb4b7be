"""Reads that break the model's assumptions are mended, or named."""

import numpy as np
import pysam
import pytest

import adnars
from adnars.dna import decode
from adnars.references.phylotree import phylotree
from libraries import RCRS, mutated, rewrite, simulated, write_fasta, wrong_bases
from support import real_data

CONTIGS = [("chrM", 16569)]


def messages(result):
    return {notice.code: notice.message for notice in result.warnings}


def test_foreign_ends_that_recur_are_no_second_person(tmp_path):
    _, bam = simulated(tmp_path, "H1a", depth=50)
    foreign = np.random.default_rng(1).choice(list("ACGT"), 17_000)

    def hairpin(read):
        """Half of the forward molecules that end just past one of these places."""
        start = int(read["ref_pos"])
        past = (start + len(read["seq"])) % 150
        if read["flag"] == "0" and 3 <= past <= 14 and read["cigar"] == f"{len(read['seq'])}M":
            end = start + len(read["seq"])
            read["seq"] = read["seq"][:-past] + "".join(foreign[end - past : end])
        return [read | {"tags": []}]

    result = adnars.reconstruct_mito(rewrite(bam, tmp_path / "hairpins.bam", CONTIGS, hairpin))
    assert (result.verdict.status, result.contamination.low) == ("clean", 0)
    assert "foreign_ends" in messages(result)
    assert "foreign_ends" not in messages(adnars.reconstruct_mito(bam))


def test_a_second_genome_on_one_strand_is_a_poor_fit(tmp_path):
    _, bam = simulated(tmp_path, "L2a1c", contamination=0.4, depth=30)

    def one_strand(read):
        return [read] if read["name"].startswith("endo") or read["flag"] == "0" else []

    result = adnars.reconstruct_mito(rewrite(bam, tmp_path / "strand.bam", CONTIGS, one_strand))
    assert result.verdict.status == "undetermined"
    assert "strand" in messages(result)["poor_fit"]
    assert "poor_fit" not in messages(adnars.reconstruct_mito(bam))


def test_mixed_sites_that_fit_no_genome_are_a_poor_fit(tmp_path):
    shares = np.linspace(0.12, 0.48, 24).tolist()
    result = adnars.reconstruct_mito(
        simulated(tmp_path, depth=60, heteroplasmy=shares)[1], contaminants="one"
    )
    assert result.verdict.status == "undetermined"
    assert "sites" in messages(result)["poor_fit"]


def test_reads_that_are_divided_among_hominins_get_no_sure_verdict(tmp_path):
    old = mutated(np.random.default_rng(2), RCRS, 200)
    _, reads = simulated(
        tmp_path,
        write_fasta(tmp_path / "old.fa", old=old),
        contamination=0.3,
        depth=10,
        format="molecules",
    )
    both = write_fasta(tmp_path / "both.fa", MT=RCRS, old=old)
    bam = adnars.map_reads(reads, reference=both, output=tmp_path / "both").bam
    result = adnars.reconstruct_mito(bam, reference=both)
    assert result.verdict.status == "undetermined"
    assert "other hominins" in messages(result)["poor_fit"]


def test_schmutzi_has_too_little_data_on_a_thin_human():
    result = adnars.reconstruct_mito(real_data("real/medieval.bam"), method="schmutzi")
    assert result.verdict.status == "too_little_data"


@pytest.mark.parametrize("share", [0, 0.2])
def test_schmutzi_says_when_its_called_contaminant_made_the_estimate(tmp_path, share):
    _, bam = simulated(tmp_path, contamination=share, depth=40)
    result = adnars.reconstruct_mito(bam, method="schmutzi")
    assert ("predicted_contaminant" in messages(result)) == (share == 0)


def test_an_animals_conserved_stretch_is_no_sure_second_person(tmp_path):
    own = decode(phylotree().genome("N9a2a1"))
    stretch = mutated(np.random.default_rng(3), own[1150:1350], 5)
    animal = write_fasta(tmp_path / "animal.fa", animal=own[:1150] + stretch + own[1350:])
    truth, person = simulated(tmp_path, "N9a2a1", depth=12, nuclear_depth=0.2)
    _, whole = simulated(tmp_path, animal, name="animal", depth=25, seed=1)

    def as_bwa_leaves_it(read):
        return [read | {"tags": []}] * (1130 < int(read["ref_pos"]) < 1300)

    part = rewrite(whole, tmp_path / "part.bam", CONTIGS, as_bwa_leaves_it)
    person = rewrite(person, tmp_path / "person.bam", CONTIGS, lambda read: [read | {"tags": []}])
    pysam.merge("-f", str(tmp_path / "all.bam"), str(person), str(part))
    result = adnars.reconstruct_mito(tmp_path / "all.bam")
    assert result.verdict.status in ("clean", "undetermined")
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) <= 1


def test_random_ends_on_present_day_dna_are_no_damage(tmp_path):
    _, bam = simulated(tmp_path, "H1a", depth=20, damage=0)
    random = np.random.default_rng(1)

    def with_random_ends(read):
        first, last = ("".join(random.choice(list("ACGT"), 4)) for _ in range(2))
        return [read | {"seq": first + read["seq"][4:-4] + last, "tags": []}]

    result = adnars.reconstruct_mito(rewrite(bam, tmp_path / "r.bam", CONTIGS, with_random_ends))
    assert result.verdict.status == "undetermined"
    assert "no_damage" in messages(result)
