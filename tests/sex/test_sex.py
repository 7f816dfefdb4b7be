import numpy as np
import pysam
import pytest

import adnars
from libraries import random_genome, sam_line, write_fasta, write_sam
from support import adnars as command
from support import summary

HG19 = {
    "chr1": 249_250_621,
    "chr2": 243_199_373,
    "chrX": 155_270_560,
    "chrY": 59_373_566,
    "chrM": 16_569,
}
COPIES = {"XX": (2, 0), "XY": (1, 1), "XXY": (2, 1), "XYY": (1, 2), "XXX": (3, 0), "X0": (1, 0)}


def genome(folder, x, y, reads=30_000, sizes=HG19, seed=0):
    """Reads spread evenly at these copy numbers, and as many again that map ambiguously on Y."""
    random, lines = np.random.default_rng(seed), []
    for name, copies in zip(sizes, (2, 2, x, y), strict=False):
        count = random.poisson(reads * copies * sizes[name] / (2 * sum(sizes.values())))
        lines += [
            sam_line(at, "ACGT" * 10, contig=name, tags=["MD:Z:40"])
            for at in random.integers(1, sizes[name] - 50, count)
        ]
    lines += [
        sam_line(at, "ACGT" * 10, contig="chrY", mapq=0)
        for at in random.integers(1, sizes["chrY"] - 50, reads // 20)
    ]
    sam, bam = write_sam(folder / "genome.sam", lines, sizes.items()), folder / "genome.bam"
    pysam.sort("-o", str(bam), str(sam), catch_stdout=False)
    pysam.index(str(bam))
    return bam


@pytest.mark.parametrize("karyotype", COPIES)
def test_each_karyotype_is_told_by_its_depths(tmp_path, karyotype):
    x, y = COPIES[karyotype]
    found = adnars.infer_sex(
        genome(tmp_path, x, y, reads=120_000 if karyotype == "XYY" else 30_000)
    )
    assert (found.karyotype, found.build) == (karyotype, "hg19")
    assert found.x_ratio.estimate == pytest.approx(x / 2, rel=0.05)
    assert found.y_ratio.estimate == pytest.approx(y / 2, rel=0.25)


def test_accessions_are_known_by_their_alternative_names(tmp_path):
    bam, sam = genome(tmp_path, 1, 1), tmp_path / "accessions.sam"
    text = pysam.view("-h", str(bam))
    for number, name in enumerate(HG19):
        text = text.replace(f"SN:{name}\t", f"SN:CM{number}\tAN:{name}\t")
        text = text.replace(f"\t{name}\t", f"\tCM{number}\t")
    sam.write_text(text)
    found = adnars.infer_sex(sam)
    assert (found.karyotype, found.x_ratio) == ("XY", adnars.infer_sex(bam).x_ratio)


@pytest.mark.parametrize(
    ("names", "last", "karyotype"),
    [
        ([f"NC_{number:06}.10" for number in range(1, 25)], 155_270_560, "XY"),
        ([f"CM{number:06}.1" for number in range(663, 687)], 155_270_560, "XY"),
        (list(map(str, range(1, 25))), 155_270_560, "XY"),
        (list(map(str, range(1, 25))), 50_000_000, None),
        ([*map(str, range(1, 25)), "Z", "W"], 155_270_560, None),
    ],
    ids=["RefSeq", "GenBank", "numbered", "fish", "bird"],
)
def test_a_23rd_chromosome_is_x_only_in_people(tmp_path, names, last, karyotype):
    sizes = dict.fromkeys(names, 59_373_566) | {names[22]: last}
    random = np.random.default_rng(0)
    lines = [
        sam_line(at, "ACGT" * 10, contig=name)
        for name, size in sizes.items()
        for at in random.integers(1, size - 50, size // (100_000 if name in names[22:] else 50_000))
    ]
    sam = write_sam(tmp_path / "a.sam", lines, sizes.items())
    if karyotype:
        assert adnars.infer_sex(sam).karyotype == karyotype
    else:
        with pytest.raises(adnars.InputError, match="no X chromosome"):
            adnars.infer_sex(sam)


def test_the_repeat_dyz19_does_not_make_a_second_y(tmp_path):
    sizes = HG19 | {"chrX": 156_040_895, "chrY": 57_227_415}
    text = pysam.view("-h", str(genome(tmp_path, 1, 1, sizes=sizes)))
    pile = (sam_line(at, "ACGT" * 10, contig="chrY") for at in range(20_054_914, 20_351_054, 200))
    (tmp_path / "a.sam").write_text(text + "".join(pile))
    found = adnars.infer_sex(tmp_path / "a.sam")
    assert (found.karyotype, found.y_ratio.estimate) == ("XY", pytest.approx(0.5, rel=0.25))


def test_intervals_hold_the_true_ratios(tmp_path):
    results = [
        adnars.infer_sex(genome(tmp_path, 1, 1, reads=1500, seed=seed)) for seed in range(20)
    ]
    assert (
        sum(
            ratio.low <= 0.5 <= ratio.high
            for found in results
            for ratio in (found.x_ratio, found.y_ratio)
        )
        >= 35
    )


@pytest.mark.parametrize(
    ("copies", "reads", "code"),
    [((1, 1), 15, "too_little_data"), ((1.45, 0.55), 60_000, "no_karyotype_fits")],
)
def test_thin_or_mixed_data_is_undetermined(tmp_path, copies, reads, code):
    command("sex", genome(tmp_path, *copies, reads=reads), "-o", tmp_path / "out")
    found = summary(tmp_path / "out", "sex")
    assert (found["karyotype"], [warning["code"] for warning in found["warnings"]]) == (
        "undetermined",
        [code],
    )


def test_a_large_file_is_sampled_through_its_index(tmp_path, monkeypatch):
    bam = genome(tmp_path, 1, 1)
    whole = adnars.infer_sex(bam)
    monkeypatch.setattr("adnars.sex.stage._MOST_BYTES", bam.stat().st_size // 5)
    sampled = adnars.infer_sex(bam)
    assert sampled.reads["autosomes"] == pytest.approx(whole.reads["autosomes"] / 5, rel=0.08)
    assert (sampled.karyotype, sampled.reads["y"]) == ("XY", whole.reads["y"])


def test_cram_gives_what_bam_does(tmp_path, monkeypatch):
    sizes = {"chr1": 900_000, "chr2": 900_000, "chrX": 1_500_000, "chrY": 300_000}
    random = np.random.default_rng(0)
    fasta = write_fasta(
        tmp_path / "r.fa", **{name: random_genome(random, size) for name, size in sizes.items()}
    )
    bam, cram = genome(tmp_path, 2, 0, 5000, sizes), tmp_path / "genome.cram"
    pysam.view("-C", "-T", str(fasta), "-o", str(cram), str(bam), catch_stdout=False)
    monkeypatch.setattr("adnars.sex.stage._MOST_BYTES", 100)
    assert adnars.infer_sex(cram, reference=fasta) == adnars.infer_sex(bam)


def test_a_capture_is_measured_over_its_targets(tmp_path):
    targets = [
        (name, at)
        for name, count in (("chr1", 900), ("chrX", 100), ("chrY", 300))
        for at in range(5_000_000, 5_000_000 + 9000 * count, 9000)
    ]
    lines = [
        sam_line(at - 10, "ACGT" * 10, contig=name)
        for name, at in targets
        for _ in range(4 if name == "chr1" else 2)
    ]
    (tmp_path / "baits.bed").write_text(
        "track name=baits\n" + "".join(f"{name[3:]}\t{at}\t{at + 1}\n" for name, at in targets)
    )
    found = adnars.infer_sex(
        write_sam(tmp_path / "capture.sam", lines, HG19.items()), bed=tmp_path / "baits.bed"
    )
    assert (found.karyotype, found.depths) == ("XY", {"autosomes": 4, "x": 2, "y": 2})


def test_a_run_gives_whole_genomes_their_sex_and_x_contamination(tmp_path):
    (tmp_path / "panel.txt").write_text("6000000\tA\t0.5\t+\tG\n")
    result = adnars.run_pipeline(
        genome(tmp_path, 1, 1, reads=5000), panel=tmp_path / "panel.txt", output=tmp_path / "out"
    )
    assert [step.stage for step in result.samples[0].steps] == [
        "dedup",
        "damage",
        "mito",
        "screen",
        "sex",
        "xcontam",
    ]
    assert "Sex chromosomes: XY" in result.report.read_text()
