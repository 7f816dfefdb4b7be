"""Contigs, regions, circles, the files, and bad input."""

import csv

import numpy as np
import pysam
import pytest

from adnars import call_consensus
from adnars.consensus.options import METHODS
from adnars.errors import InputError, OptionError, OutputError
from libraries import mutated, random_genome, rewrite, sam_line, simulated, write_fasta, write_sam
from support import adnars, summary

RANDOM = np.random.default_rng(5)
ONE, TWO, BARE = (random_genome(RANDOM, 300) for _ in range(3))
CHANGED = mutated(RANDOM, ONE, 6)
CONTIGS = [("one", 300), ("a|b:1-5", 300), ("bare", 300), ("foreign", 300)]


def tiled(contig, genome, offset=0):
    starts = range(0, len(genome) - 49, 5)
    return [
        sam_line(
            offset + at + 1,
            genome[at : at + 50],
            name=f"{contig}{at}",
            contig=contig,
            flag=16 * (at % 2),
        )
        for at in starts
    ]


@pytest.fixture
def several(tmp_path):
    lines = tiled("one", CHANGED) + tiled("a|b:1-5", TWO[:100]) + tiled("foreign", ONE[:50])
    reference = write_fasta(tmp_path / "r.fa", **{"one": ONE, "a|b:1-5": TWO, "bare": BARE})
    return write_sam(tmp_path / "a.sam", lines, CONTIGS), reference


def test_contigs_with_reads_are_called_and_the_rest_accounted_for(several):
    result = call_consensus(several[0], reference=several[1])
    assert [contig.name for contig in result.contigs] == ["one", "a|b:1-5"]
    assert result.contigs[0].sequence == CHANGED
    assert result.contigs[1].sequence == TWO[:100] + TWO[100:].lower()
    assert (result.contigs_without_reads, result.length, result.imputed) == (1, 600, 200)
    assert result.breadth == pytest.approx(400 / 600)
    assert (
        result.depth
        == pytest.approx(62 * 50 / 600)
        == pytest.approx(result.window_depths.mean(), abs=0.01)
    )
    assert [notice.code for notice in result.warnings] == [
        "contigs_not_in_reference",
        "thin_contigs",
    ]


@pytest.mark.parametrize(
    ("region", "expected"),
    [
        ("one:11-200", CHANGED[10:200]),
        ("one:251", CHANGED[250:]),
        ("one:251-1,000", CHANGED[250:]),
        ("a|b:1-5", TWO[:100] + TWO[100:].lower()),
        ("a|b:1-5:1-5", TWO[:5]),
        ("bare", BARE.lower()),
    ],
)
def test_regions(several, region, expected):
    (contig,) = call_consensus(several[0], reference=several[1], region=region).contigs
    assert contig.sequence == expected


def test_a_region_of_a_long_contig_keeps_its_coordinates(tmp_path):
    bases = random_genome(RANDOM, 1200) * 1000
    genome = mutated(RANDOM, bases[900_000:900_300], 5)
    sam = write_sam(tmp_path / "a.sam", tiled("chr1", genome, 900_000), [("chr1", len(bases))])
    reference = write_fasta(tmp_path / "r.fa", chr1=bases)
    (contig,) = call_consensus(sam, reference=reference, region="chr1:900001-900300").contigs
    assert (contig.sequence, contig.circular) == (genome, False)
    changed = [900_001 + at for at in range(300) if genome[at] != bases[900_000 + at]]
    assert [variant.position for variant in contig.variants] == changed


def test_neighbouring_regions_make_the_whole_across_indels(tmp_path):
    read = ONE[60:100] + "TTT" + ONE[100:120] + ONE[126:170]
    lines = [sam_line(61, read, name=f"r{n}", cigar="40M3I20M6D44M") for n in range(4)]
    sam, reference = (
        write_sam(tmp_path / "a.sam", lines, [("chrM", 300)]),
        write_fasta(tmp_path / "r.fa", chrM=ONE),
    )

    def called(region):
        return call_consensus(sam, reference=reference, region=region).contigs[0].sequence

    assert called("chrM") == ONE[:60].lower() + read + ONE[170:].lower()
    for cut in (99, 100, 101, 122):
        assert called(f"chrM:1-{cut}") + called(f"chrM:{cut + 1}") == called("chrM")


@pytest.mark.parametrize("method", METHODS)
def test_a_read_over_the_origin_counts_on_a_circle_only(tmp_path, method):
    lines = [sam_line(271, ONE[270:] + ONE[:20], name=f"r{n}", cigar="30M20S") for n in range(2)]
    lines += [sam_line(281, ONE[280:] + ONE[:10], name="overhanging")]
    sam, reference = (
        write_sam(tmp_path / "a.sam", lines, [("chrM", 300)]),
        write_fasta(tmp_path / "r.fa", chrM=ONE),
    )

    def called(**options):
        return (
            call_consensus(sam, reference=reference, method=method, **options).contigs[0].sequence
        )

    assert called() == ONE[:20] + ONE[20:270].lower() + ONE[270:]
    assert called(linear=True) == ONE[:270].lower() + ONE[270:]
    sam.write_text(sam.read_text().replace("LN:300", "LN:300\tTP:linear"))
    assert called() == ONE[:270].lower() + ONE[270:]


@pytest.mark.parametrize("method", METHODS)
def test_no_reads_is_a_result(tmp_path, method):
    sam, reference = (
        write_sam(tmp_path / "a.sam", [], [("chrM", 300)]),
        write_fasta(tmp_path / "r.fa", chrM="NR" + ONE[2:]),
    )
    result = call_consensus(sam, reference=reference, method=method, output=tmp_path / "s")
    assert result.contigs[0].sequence == "nn" + ONE[2:].lower()
    assert (result.masked, result.imputed, result.breadth) == (300, 300, 0)
    assert [notice.code for notice in result.warnings] == ["too_little_data"]


def test_the_files_agree_with_each_other(several, tmp_path):
    done = adnars("consensus", several[0], "--reference", several[1], "-o", tmp_path / "s")
    assert "200 (33.3%), from the reference" in done.stdout
    complete, masked, fastq = (
        list(pysam.FastxFile(str(tmp_path / f"s.{name}")))
        for name in ("consensus.fa", "masked.fa", "consensus.fq")
    )
    assert [record.name for record in complete] == ["s_one", "s_a|b:1-5"]
    assert [record.sequence for record in fastq] == [record.sequence for record in complete]
    assert masked[1].sequence == TWO[:100] + "N" * 200
    with (tmp_path / "s.consensus.sites.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert "".join(row["base"] for row in rows) == complete[0].sequence + complete[1].sequence
    assert [int(row["quality"]) for row in rows] == [
        q for record in fastq for q in record.get_quality_array()
    ]
    assert (rows[100]["position"], rows[100]["depth"], rows[100][CHANGED[100]]) == (
        "101",
        "10",
        "10",
    )
    assert float(rows[-1]["entropy"]) > 0.05 > float(rows[100]["entropy"])
    with pysam.VariantFile(str(tmp_path / "s.consensus.vcf")) as vcf:
        found = [(record.pos, record.alts[0]) for record in vcf]
    assert found == [(at + 1, CHANGED[at]) for at in range(300) if CHANGED[at] != ONE[at]]
    figures = summary(tmp_path / "s", "consensus")
    assert figures["masked"] == sum(record.sequence.count("N") for record in masked)


def test_cram_gives_the_result_of_bam(tmp_path):
    reference = write_fasta(tmp_path / "r.fa", mt=ONE + TWO)
    _, bam = simulated(
        tmp_path, write_fasta(tmp_path / "g.fa", g=CHANGED + TWO), reference=reference, depth=4
    )
    cram = rewrite(
        bam, tmp_path / "a.cram", [("mt", 600)], mode="wc", reference_filename=str(reference)
    )
    one, other = (call_consensus(path, reference=reference).contigs[0] for path in (bam, cram))
    assert one.sequence == other.sequence and np.array_equal(one.qualities, other.qualities)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"method": "best"}, OptionError, "--method must be one of"),
        ({"prior": "gc"}, OptionError, "--prior needs --method gibbs"),
        ({"method": "gibbs", "min_depth": 2}, OptionError, "--min-depth needs --method vote"),
        ({"method": "gibbs", "chains": 1}, OptionError, "--chains must be"),
        ({"method": "gibbs", "gc_content": 0.4}, OptionError, "needs one of the gc priors"),
        ({"region": "one:9-3"}, OptionError, "NAME:START-END"),
        ({"region": "one:x"}, OptionError, "NAME:START-END"),
        ({"region": "one:301-400"}, OptionError, "starts past"),
        ({"region": "three:1-5"}, InputError, "no contig is named three"),
        ({"region": "foreign"}, InputError, "it has no foreign"),
        ({"reference": None}, OptionError, "--reference is needed"),
    ],
)
def test_bad_options_are_refused(several, options, error, words):
    with pytest.raises(error, match=words):
        call_consensus(several[0], **{"reference": several[1], **options})


def test_bad_input_leaves_no_files(several, tmp_path):
    sam, reference = several
    out = tmp_path / "out" / "s"
    with pytest.raises(InputError, match="does not fit"):
        call_consensus(sam, reference=write_fasta(tmp_path / "w.fa", one=BARE), output=out)
    with pytest.raises(InputError, match="no record can be aligned"):
        call_consensus(
            sam, reference=reference, relatives=write_fasta(tmp_path / "w.fa", x=BARE), output=out
        )
    assert not list(tmp_path.glob("out/*"))
    with pytest.raises(OutputError, match="is an input"):
        call_consensus(
            sam, reference=reference.rename(tmp_path / "s.consensus.fa"), output=tmp_path / "s"
        )
