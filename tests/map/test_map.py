import random
import shutil
import subprocess

import numpy as np
import pysam
import pytest

from adnars import InputError, OptionError, data, map_reads
from adnars.formats.fasta import read_fasta
from support import adnars, real_data, summary

RCRS = read_fasta(data.RCRS)[0].sequence
GENOME = RCRS.replace("N", "")
TRANSITION = str.maketrans("ACGT", "GTAC")


def reverse_complement(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


def random_bases(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def diverge(rng, bases, rate):
    def changed(base):
        return base.translate(TRANSITION) if rng.random() < 0.9 else rng.choice("ACGT")

    return "".join(changed(base) if rng.random() < rate else base for base in bases)


def write_fastq(path, reads):
    path.write_text("".join(f"@{n}\n{r}\n+\n{'F' * len(r)}\n" for n, r in enumerate(reads)))
    return path


@pytest.fixture
def align(tmp_path):
    """Map reads, and return their records in the order given."""

    def run(reads, mates=None, contigs=None, **options):
        if contigs:
            options["reference"] = tmp_path / "reference.fa"
            options["reference"].write_text("".join(f">{n}\n{s}\n" for n, s in contigs.items()))
        files = [write_fastq(tmp_path / "r1.fq", reads)]
        files += [write_fastq(tmp_path / "r2.fq", mates)] if mates else []
        run.result = map_reads(*files, output=tmp_path / "out", **options)
        with pysam.AlignmentFile(run.result.bam) as bam:
            return sorted(bam, key=lambda record: (int(record.query_name), record.is_read2))

    return run


def place(record):
    return record.reference_start, record.cigarstring


@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_worked_examples_on_either_strand(align, turn):
    examples = {
        RCRS[1000:1040]: (1000, "40M"),
        RCRS[-15:] + RCRS[:30]: (16554, "15M30S"),
        RCRS[-1:] + RCRS[:40]: (16568, "1M40S"),
        GENOME[3090:3130]: (3090, "16M1D24M"),  # the spacer
        RCRS[8245:8280] + RCRS[8289:8320]: (8245, "25M9D41M"),  # haplogroup B
        RCRS[490:522] + RCRS[524:555]: (490, "23M2D40M"),  # the CA repeat
        RCRS[280:315] + "C" + RCRS[315:340]: (280, "30M1I30M"),  # the poly-C tract
    }
    records = align([turn(read) for read in examples])
    assert [place(record) for record in records] == list(examples.values())
    assert [record.query_sequence for record in records] == list(examples)
    assert {record.is_reverse for record in records} == {turn is reverse_complement}
    assert min(record.mapping_quality for record in records) >= 30


def test_depth_runs_round_the_origin(align):
    align([RCRS[-15:] + RCRS[:30]])
    depths = align.result.contigs[0].depths
    assert np.flatnonzero(depths).tolist() == [*range(30), *range(16554, 16569)]
    assert align.result.breadth == align.result.depth == 45 / 16568


def test_linear_contigs_clip_what_hangs_over(align):
    rng = random.Random(1)
    contig = random_bases(rng, 500)
    reads = [contig[-10:] + contig[:40], contig[-40:] + contig[:10]]
    expected = [(0, "10S40M"), (460, "40M10S")]
    assert [place(r) for r in align(reads, contigs={"virus linear": contig})] == expected
    assert [place(r) for r in align(reads, contigs={"virus": contig}, linear=True)] == expected
    assert place(align(reads, contigs={"virus": contig})[0]) == (490, "10M40S")


def test_divergent_damaged_molecules_map_and_samtools_agrees(align, tmp_path):
    rng = random.Random(2)
    starts = [rng.randrange(len(GENOME)) for _ in range(3000)]
    reads = []
    for start in starts:
        read = diverge(rng, (GENOME * 2)[start : start + rng.randint(35, 90)], 0.05)
        if rng.random() < 0.2:
            read = read[:17] + random_bases(rng, rng.randrange(3)) + read[17 + rng.randrange(3) :]
        read = rng.choice([str, reverse_complement])(read)
        reads.append(read[:2].replace("C", "T") + read[2:-2] + read[-2:].replace("G", "A"))
    records = align(reads)
    right = [abs(r.reference_start - start) < 8 for r, start in zip(records, starts, strict=True)]
    assert np.mean(right) > 0.98

    reference = shutil.copy(data.RCRS, tmp_path)
    lines = pysam.calmd(str(align.result.bam), reference).splitlines()
    with pysam.AlignmentFile(align.result.bam) as bam:
        theirs = [pysam.AlignedSegment.fromstring(r, bam.header) for r in lines if r[0] != "@"]
        ours = list(bam)
        assert [dict(r.tags) for r in theirs] == [dict(r.tags) for r in ours]
        assert bam.header["SQ"] == [{"SN": "chrM", "LN": 16569, "TP": "circular"}]
        assert (bam.mapped, bam.unmapped) == (align.result.mapped, 3000 - align.result.mapped)
        assert list(bam.fetch("*")) == [r for r in ours if r.is_unmapped]
        for start in (0, 9000, 16380):
            inside = [r for r in ours if r.is_mapped and r.get_overlap(start, start + 50)]
            assert list(bam.fetch("chrM", start, start + 50)) == inside


def test_foreign_and_simple_reads_stay_unmapped(align):
    rng = random.Random(3)
    foreign = ["".join(rng.choices(GENOME, k=rng.randint(20, 60))) for _ in range(20_000)]
    simple = [unit * count for unit in ("C", "A", "CA", "ACC", "CCCCT") for count in (10, 20, 40)]
    records = align([*foreign, *simple, "", "N" * 50, "ACGT"])
    assert len(records) == 20_018
    assert align.result.mapped == 0
    assert [notice.code for notice in align.result.warnings] == ["nothing_mapped"]
    repeat = random_bases(rng, 200) + "CA" * 30 + random_bases(rng, 200)
    assert align(["CA" * 20], contigs={"repeat": repeat})[0].is_unmapped


def test_mapping_qualities_keep_their_promise(align):
    rng = random.Random(4)
    one = random_bases(rng, 6000)
    contigs = {"one": one, "two": diverge(rng, one, 0.03)}
    sources = rng.choices(list(contigs), k=20_000)
    starts = [rng.randrange(5900) for _ in sources]
    reads = [
        diverge(rng, contigs[s][at : at + 40], 0.01) for s, at in zip(sources, starts, strict=True)
    ]
    records = align(reads, contigs=contigs, damage=False)
    wrong = np.array([r.reference_name != s for r, s in zip(records, sources, strict=True)])
    qualities = np.array([record.mapping_quality for record in records])
    for low, high in ((0, 4), (4, 30), (30, 61)):
        band = (qualities >= low) & (qualities < high)
        promised = (10 ** (qualities[band] / -10)).sum()
        assert band.sum() > 1000
        assert promised / 2 - 5 < wrong[band].sum() < promised * 1.5 + 5


def test_pairs(align):
    rng = random.Random(5)
    repeat = random_bases(rng, 60)
    contig = "".join(random_bases(rng, 3000) + repeat for _ in range(2)) + random_bases(rng, 500)
    molecules = [contig[100:300], reverse_complement(contig[100:300]), contig[5950:6120]]
    molecules += [contig[-70:] + contig[:90], contig[200:250] + random_bases(rng, 50)]
    molecules += [contig[200:250] + contig[4000:4050], random_bases(rng, 100)]
    reads = [[m[:50] for m in molecules], [reverse_complement(m)[:50] for m in molecules]]
    records = align(*reads, contigs={"c": contig})
    assert [(r.flag, r.reference_start, r.template_length) for r in records] == [
        *[(99, 100, 200), (147, 250, -200)],
        *[(83, 250, -200), (163, 100, 200)],
        *[(99, 5950, 170), (147, 6070, -170)],  # the mate picks the repeat's copy
        *[(99, 6550, 160), (147, 40, -160)],  # over the origin
        *[(73, 200, 0), (133, 200, 0)],
        *[(97, 200, 3850), (145, 4000, -3850)],
        *[(77, -1, 0), (141, -1, 0)],
    ]
    assert records[5].mapping_quality >= 30
    assert align.result.properly_paired == 8
    assert len(align(*reads, contigs={"c": contig}, mapped_only=True)) == 12


def test_overlapping_mates_are_not_twice_the_evidence(align):
    short = RCRS[5000:5016]
    assert all(r.is_unmapped for r in align([short], [reverse_complement(short)]))
    assert all(r.is_mapped for r in align([short], [reverse_complement(RCRS[5100:5116])]))


def test_groups_and_tags_of_an_unaligned_bam(tmp_path):
    header = pysam.AlignmentHeader.from_dict({"RG": [{"ID": "lane", "SM": "bone", "LB": "L1"}]})
    line = f"r\t4\t*\t0\t0\t*\t*\t0\t0\t{RCRS[:40]}\t{'F' * 40}\tRG:Z:lane\tBC:Z:ACGT"
    with pysam.AlignmentFile(tmp_path / "in.bam", "wb", header=header) as bam:
        bam.write(pysam.AlignedSegment.fromstring(line, header))
    for options, group in [
        ({}, {"ID": "lane", "SM": "bone", "LB": "L1"}),
        ({"sample": "tooth", "library": "L2"}, {"ID": "out", "SM": "tooth", "LB": "L2"}),
    ]:
        result = map_reads(tmp_path / "in.bam", output=tmp_path / "out", **options)
        with pysam.AlignmentFile(result.bam) as bam:
            assert bam.header["RG"][0] == group | {"PL": "ILLUMINA"}
            assert dict(next(bam).tags) == {"BC": "ACGT", "RG": group["ID"], "NM": 0, "MD": "40"}


def test_a_read_that_lay_beside_its_mate_loses_the_old_alignments_tags(tmp_path):
    header = pysam.AlignmentHeader.from_references(["old"], [500])
    line = f"r\t4\told\t9\t0\t*\t*\t0\t0\t{RCRS[:40]}\t{'F' * 40}\tMC:Z:31M\tMQ:i:7\tBC:Z:ACGT"
    with pysam.AlignmentFile(tmp_path / "in.bam", "wb", header=header) as bam:
        bam.write(pysam.AlignedSegment.fromstring(line, header))
    with pysam.AlignmentFile(map_reads(tmp_path / "in.bam", output=tmp_path / "out").bam) as bam:
        assert dict(next(bam).tags).keys() == {"BC", "RG", "NM", "MD"}


def test_command_gives_the_same_bytes_on_any_threads(tmp_path):
    rng = random.Random(6)
    starts = [rng.randrange(16_000) for _ in range(8000)]
    reads = [diverge(rng, GENOME[at : at + 50], rng.choice([0, 1])) for at in starts]
    reads = write_fastq(tmp_path / "reads.fq", [*reads, GENOME[:1001]])
    adnars("map", reads, "-o", tmp_path / "a/out", "-t", 1)
    done = adnars("map", "-", "-o", tmp_path / "b/out", "-t", 3, input=reads.read_text())
    assert (tmp_path / "a/out.bam").read_bytes() == (tmp_path / "b/out.bam").read_bytes()
    assert "8,001" in done.stdout
    found = summary(tmp_path / "b/out", "map")
    assert 0.45 < found["mapped_share"] < 0.55
    assert [notice["code"] for notice in found["warnings"]] == ["reads_too_long"]


def test_refusals_leave_no_files(align, tmp_path):
    with pytest.raises(InputError, match="give it as --genome"):
        align(["ACGT"], contigs={"big": "ACGT" * 5_000_001})
    with pytest.raises(InputError, match="contig name 'a,b'"):
        align(["ACGT"], contigs={"a,b": "ACGT"})
    with pytest.raises(OptionError, match="--sample"):
        align(["ACGT"], sample="a\tb")
    (tmp_path / "cut.fq").write_text("@a\nACGT\n+\nFFFF\n@b\nAC")
    assert "cut.fq" in adnars("map", tmp_path / "cut.fq", "-o", tmp_path / "out", expect=1).stderr
    assert not [path for path in tmp_path.iterdir() if path.suffix not in (".fa", ".fq")]


def test_no_reads_is_a_result(align):
    assert align([]) == []
    assert align.result.mapped_share is None


def test_contigs_shorter_than_a_read(align):
    contig = random_bases(random.Random(7), 30)
    (record,) = align([(contig * 4)[10:90]], contigs={"one": "A", "ring": contig, "gap": "NNNN"})
    assert (record.reference_name, *place(record)) == ("ring", 10, "20M60S")


@pytest.mark.skipif(not shutil.which("mapDamage"), reason="mapDamage is not installed")
def test_mapdamage_reads_the_bam(align, tmp_path):
    align([RCRS[-15:] + RCRS[:30], GENOME[3090:3130], RCRS[:50], "A" * 30])
    reference = shutil.copy(data.RCRS, tmp_path)
    words = ["-i", align.result.bam, "-r", reference, "-d", tmp_path / "md", "--no-stats"]
    subprocess.run(["mapDamage", *words, "--no-plot"], check=True, capture_output=True)
    assert (tmp_path / "md/misincorporation.txt").stat().st_size


def test_an_ancient_dog_chooses_the_dog(tmp_path):
    pysam.sort("-n", "-o", str(tmp_path / "in.bam"), str(real_data("reads/dog-mt-paired.bam")))
    pairs = ["-1", tmp_path / "1.fq", "-2", tmp_path / "2.fq", "-s", tmp_path / "s.fq"]
    pysam.fastq(*map(str, [*pairs, tmp_path / "in.bam"]))
    animals = real_data("genomes/animals.fa")
    result = map_reads(*pairs[1:4:2], output=tmp_path / "out", reference=animals)
    (dog,) = (contig for contig in result.contigs if "NC_002008" in contig.name)
    assert dog.reads > 0.95 * result.mapped
    assert dog.reads > 0.8 * result.reads
