"""What a real bone holds besides two people, and what labs do to its reads."""

import numpy as np
import pysam
import pytest

import adnars
from adnars.dna import decode
from adnars.mito.model import fit
from adnars.references.phylotree import phylotree
from libraries import RCRS, mutated, rewrite, simulated, write_fasta, wrong_bases
from support import adnars as command
from support import real_data, summary


def codes(result):
    return {notice.code for notice in result.warnings}


def assert_recovered(result, truth, margin=0.025, wrong=0):
    assert result.contamination.estimate == pytest.approx(truth.contamination, abs=margin)
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) <= wrong


def edited(bam, path, edit):
    """`edit` changes a read's bases and qualities, as lists on the reference's strand."""

    def change(read):
        bases, qualities = list(read["seq"]), list(read["qual"])
        edit(read, bases, qualities)
        return [read | {"seq": "".join(bases), "qual": "".join(qualities), "tags": []}]

    return rewrite(bam, path, [("chrM", 16569)], change)


@pytest.mark.parametrize("share", [0, 0.15, 0.7])
@pytest.mark.parametrize("distant", [{"nuclear_depth": 0.6}, {"other_species_depth": 45}], ids=str)
def test_distant_molecules_are_neither_persons(tmp_path, distant, share):
    truth, bam = simulated(tmp_path, "D4b1a2", contamination=share, depth=25, **distant)
    # At 7× under 45× of animals the individual may take a base that all the animals share.
    result = adnars.reconstruct_mito(bam, min_quality=25 if share > 0.5 else 20)
    assert_recovered(result, truth, 0.03, wrong=share > 0.5 and "other_species_depth" in distant)
    assert result.distant_share == pytest.approx(truth.distant_share, abs=0.03)
    assert result.endogenous.haplogroup == "D4b1a2"
    assert (result.verdict.status == "clean") == (share == 0)
    assert result.heteroplasmies == []


def test_an_archaic_genome_among_nuclear_copies_keeps_its_molecules(tmp_path):
    old = mutated(np.random.default_rng(4), decode(phylotree().root), 350)
    fasta = write_fasta(tmp_path / "old.fa", old=old)
    truth, bam = simulated(tmp_path, fasta, contamination=0.6, depth=40, nuclear_depth=0.4)
    result = adnars.reconstruct_mito(bam)
    assert_recovered(result, truth)
    assert (result.endogenous.haplogroup, result.contaminant.haplogroup) == ("archaic", "H1c")
    assert result.endogenous.unknown_bases < 30


def test_split_keeps_distant_reads_out_of_both_genomes(tmp_path):
    _, bam = simulated(tmp_path, contamination=0.2, depth=20, nuclear_depth=0.5)
    command("mito", bam, "-o", tmp_path / "out", "--split")
    nuclear = {
        name: [read.query_name.startswith("nuclear") for read in pysam.AlignmentFile(path)]
        for name in ("endogenous", "contaminant", "distant")
        for path in [tmp_path / f"out.{name}.bam"]
    }
    assert np.mean(nuclear["distant"]) > 0.95
    assert sum(nuclear["distant"]) > 0.9 * sum(map(sum, nuclear.values()))


def test_another_species_is_not_human(tmp_path):
    _, bam = simulated(tmp_path, depth=0.05, other_species_depth=20)
    result = adnars.reconstruct_mito(bam)
    assert result.verdict.status == "not_human"
    assert "--reference" in result.verdict.text
    assert (result.endogenous.haplogroup, result.contamination.estimate) == (None, None)


def test_a_genome_as_far_as_an_apes_is_not_human(tmp_path):
    ape = write_fasta(tmp_path / "ape.fa", ape=mutated(np.random.default_rng(5), RCRS, 1200))
    assert adnars.reconstruct_mito(simulated(tmp_path, ape)[1]).verdict.status == "not_human"


def test_each_library_has_its_own_share_and_kind(tmp_path):
    kinds, shares = ["double", "full-udg", "single"], [0, 0.7, 0.05]
    truth, bam = simulated(tmp_path, "L2a1c", library=kinds, contamination=shares, depth=75)
    result = adnars.reconstruct_mito(bam)
    assert_recovered(result, truth)
    assert [one.kind.strands for one in result.libraries] == ["double", "unknown", "single"]
    for found, true in zip(result.libraries, truth.libraries, strict=True):
        assert found.name == true.name
        assert (
            found.contamination.low - 0.01 <= true.contamination <= found.contamination.high + 0.01
        )
        assert found.contamination.high - found.contamination.low < 0.08
    assert "damage_disagrees" not in codes(result)


def test_heteroplasmy_is_the_individuals(tmp_path):
    truth, bam = simulated(tmp_path, "K1a4a1", depth=200, heteroplasmy=[0.2, 0.35])
    result = adnars.reconstruct_mito(bam)
    assert result.verdict.status == "clean"
    true = sorted(truth.heteroplasmies, key=lambda site: site.position)
    assert [(site.position, site.minor) for site in result.heteroplasmies] == [
        (site.position, site.minor) for site in true
    ]
    for found, site in zip(result.heteroplasmies, true, strict=True):
        assert found.minor_share == pytest.approx(site.share, abs=0.08)


@pytest.mark.parametrize("seed", range(4))
def test_a_contaminant_that_differs_at_three_sites_is_no_heteroplasmy(tmp_path, seed):
    own = RCRS.replace("N", "")
    files = [
        write_fasta(tmp_path / f"{name}.fa", genome=genome)
        for name, genome in (("own", own), ("kin", mutated(np.random.default_rng(seed), own, 3)))
    ]
    _, bam = simulated(
        tmp_path, files[0], contaminant=files[1], contamination=0.3, depth=40, seed=seed
    )
    result = adnars.reconstruct_mito(bam)
    assert result.contamination.estimate == pytest.approx(0.3, abs=0.12)


def test_a_living_persons_heteroplasmy_and_errors_make_no_second_genome(tmp_path):
    reads = [real_data(f"real/NA18486_R{mate}.fq.gz") for mate in (1, 2)]
    (sample,) = adnars.run_pipeline(*reads, output=tmp_path).samples
    assert sample.summaries["mito"][0]["minor_share"]["estimate"] < 0.03


@pytest.mark.parametrize("kind", ["strand", "cycle"])
def test_errors_of_one_strand_or_one_cycle_are_noise(tmp_path, kind):
    truth, bam = simulated(tmp_path, "H1a", depth=60)
    random, sites = np.random.default_rng(6), set(range(1000, 16000, 700))

    def misread(read, bases, _):
        forward, first = read["flag"] == "0", int(read["ref_pos"])
        for at in range(len(bases)):
            struck = first + at in sites if kind == "strand" else at == 20
            if forward and struck and random.random() < 0.3:
                bases[at] = {"A": "G", "G": "A", "C": "T", "T": "C"}[bases[at]]

    result = adnars.reconstruct_mito(edited(bam, tmp_path / "noisy.bam", misread))
    assert_recovered(result, truth, 0.005)
    assert (result.verdict.status, result.heteroplasmies) == ("clean", [])


def test_of_two_ancient_people_the_majority_is_endogenous(tmp_path):
    truth, major = simulated(tmp_path, "I3a", name="major", depth=28)
    _, minor = simulated(tmp_path, "H5m", name="minor", depth=12, seed=1)
    pysam.merge(str(tmp_path / "both.bam"), str(major), str(minor))
    result = adnars.reconstruct_mito(tmp_path / "both.bam")
    assert result.contamination.estimate == pytest.approx(0.3, abs=0.04)
    assert result.contaminant_damage > 0.7
    assert "contaminant_damaged" in codes(result)
    assert "two ancient people" in result.verdict.text
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) == 0


def test_a_lightly_damaged_majority_is_still_the_contaminant(tmp_path):
    truth, old = simulated(tmp_path, "I3a", name="old", depth=18)
    _, new = simulated(tmp_path, "H5m", name="new", depth=42, damage=0.25, seed=1)
    pysam.merge(str(tmp_path / "both.bam"), str(old), str(new))
    result = adnars.reconstruct_mito(tmp_path / "both.bam")
    assert result.contamination.estimate == pytest.approx(0.7, abs=0.04)
    assert result.contaminant_damage == pytest.approx(0.25, abs=0.1)
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) == 0


def mask_ends(read, bases, qualities):
    for at in (0, 1, -2, -1):
        bases[at], qualities[at] = "N", "!"


def rescale(read, bases, qualities):
    under = (RCRS * 2)[int(read["ref_pos"]) - 1 :]
    for at in range(12):
        if (under[at], bases[at]) == ("C", "T"):
            qualities[at] = "#"
        if (under[len(bases) - 1 - at], bases[-1 - at]) == ("G", "A"):
            qualities[-1 - at] = "#"


@pytest.mark.parametrize("edit", [mask_ends, rescale])
def test_edited_reads_give_the_plain_librarys_answer(tmp_path, edit):
    truth, bam = simulated(tmp_path, "L2a1c", contamination=0.65, depth=30)
    plain = adnars.reconstruct_mito(bam)
    result = adnars.reconstruct_mito(edited(bam, tmp_path / "edited.bam", edit))
    assert_recovered(result, truth, 0.04)
    assert result.contamination.estimate == pytest.approx(plain.contamination.estimate, abs=0.012)
    assert result.verdict.status == plain.verdict.status
    assert ("rescaled" in codes(result)) == (edit is rescale)
    assert "rescaled" not in codes(plain)


def test_random_bases_at_the_ends_are_not_damage(tmp_path):
    random = np.random.default_rng(7)

    def barcode(read, bases, qualities):
        bases[:3], bases[-3:] = random.choice(list("ACGT"), (2, 3)).tolist()

    _, bam = simulated(tmp_path, library="full-udg", depth=20)
    result = adnars.reconstruct_mito(edited(bam, tmp_path / "barcoded.bam", barcode))
    assert result.verdict.status == "undetermined"
    assert "no_damage" in codes(result)


def test_the_users_word_gives_an_undamaged_library_an_interval(tmp_path):
    truth, bam = simulated(tmp_path, library="full-udg", contamination=0.12, depth=40)
    found = adnars.reconstruct_mito(bam, endogenous="majority").contamination
    assert truth.contamination - 0.04 < found.low < truth.contamination < found.high < 0.16
    assert adnars.reconstruct_mito(bam).contamination.high > 0.85


def profile(prefix, rates):
    """Of a double-stranded library, with one row for each rate."""
    names = [f"{old}>{new}" for old in "ACGT" for new in "ACGT" if old != new]
    for end, change in (("5p", "C>T"), ("3p", "G>A")):
        rows = [names, *([str(rate * (name == change)) for name in names] for rate in rates)]
        prefix.with_suffix(f".{end}.prof").write_text(
            "".join("\t".join(row) + "\n" for row in rows)
        )
    return prefix


def test_a_faint_profile_vouches_for_faint_damage(tmp_path):
    _, bam = simulated(tmp_path, depth=15, damage=0.01)
    assert "no_damage" in codes(adnars.reconstruct_mito(bam))
    result = adnars.reconstruct_mito(bam, damage_profile=profile(tmp_path / "p", [0.003, 0.002]))
    assert result.verdict.status == "clean"


def test_a_zero_in_a_profile_is_not_certain(tmp_path):
    truth, bam = simulated(tmp_path, depth=15)
    result = adnars.reconstruct_mito(bam, damage_profile=profile(tmp_path / "p", [0.3, 0]))
    assert_recovered(result, truth, 0.005)
    assert result.verdict.status == "clean"


def test_thin_data_gets_an_interval_and_a_few_reads_get_none(tmp_path):
    truth, bam = simulated(tmp_path, "L2a1c", contamination=0.2, depth=0.7)
    found = adnars.reconstruct_mito(bam).contamination
    assert found.estimate is not None
    assert found.low <= truth.contamination <= found.high
    result = adnars.reconstruct_mito(simulated(tmp_path, depth=0.02)[1])
    assert (result.verdict.status, result.contamination.estimate) == ("too_little_data", None)


def test_a_fit_that_is_cut_short_says_so(tmp_path, monkeypatch):
    _, bam = simulated(tmp_path, contamination=0.1)
    assert "not_converged" not in codes(adnars.reconstruct_mito(bam))
    monkeypatch.setattr(fit, "MAX_ROUNDS", 0)
    assert "not_converged" in codes(adnars.reconstruct_mito(bam))


def test_four_real_libraries_each_get_their_verdict(tmp_path):
    names = ["ancient-a2.bam", "two-ancient-people.bam", "mammoth_R1.fq.gz", "mammoth_R2.fq.gz"]
    command(
        "run",
        *(real_data(f"real/{name}") for name in names),
        real_data("reads/human-mt.bam"),
        "-o",
        tmp_path,
    )
    found = {
        name: summary(tmp_path / name / name, "mito")
        for name in ("ancient-a2", "two-ancient-people", "human-mt", "mammoth")
    }
    assert [
        (one["verdict"]["status"], (one["endogenous"]["haplogroup"] or "")[:2])
        for one in found.values()
    ] == [
        ("clean", "A2"),
        ("heavily_contaminated", "I3"),
        ("heavily_contaminated", "D1"),
        ("not_human", ""),
    ]
    assert "two ancient people" in found["two-ancient-people"]["verdict"]["text"]


def test_reads_that_a_nuclear_copy_ties_for_leave_no_hole(tmp_path):
    truth, bam = simulated(tmp_path, "D4b1a2", contamination=0.15, depth=25, nuclear_depth=0.3)

    def tie(read):
        return [read | {"map_quality": "0" if 4000 < int(read["ref_pos"]) < 9000 else "37"}]

    whole = rewrite(bam, tmp_path / "whole.bam", [("chr1", 249_250_621), ("chrM", 16569)], tie)
    result = adnars.reconstruct_mito(whole)
    assert_recovered(result, truth, 0.03)
    assert result.endogenous.unknown_bases < 10
    strict = adnars.reconstruct_mito(whole, min_mapping_quality=30)
    assert strict.endogenous.unknown_bases > 4000
