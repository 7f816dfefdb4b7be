"""Indels in tracts and repeats, from reads that a real aligner has placed."""

import pysam
import pytest

import adnars
from libraries import RCRS, sam_line, simulated, write_fasta, write_sam
from support import real_data

WITHOUT_NINE = RCRS[:8280] + RCRS[8289:]


def mapped(folder, sequence, *, flat_quality=None, **options):
    """Molecules of a stretch of a genome, through `map`."""
    fasta = write_fasta(folder / "genome.fa", genome=sequence)
    _, reads = simulated(folder, fasta, format="molecules", linear=True, **options)
    if flat_quality:
        text = "".join(
            f"@{read.name}\n{read.sequence}\n+\n{flat_quality * len(read.sequence)}\n"
            for read in pysam.FastxFile(str(reads))
        )
        (reads := folder / "flat.fq").write_text(text)
    adnars.map_reads(reads, output=folder / "mapped")
    return folder / "mapped.bam"


def called(bam):
    return adnars.reconstruct_mito(bam).endogenous


@pytest.mark.parametrize("tract", ["C" * 7 + "T" + "C" * 6, "C" * 9 + "T" + "C" * 6, "C" * 15])
def test_an_insertion_at_303_is_found_at_the_highest_quality(tmp_path, tract):
    genome = RCRS[100:302] + tract + RCRS[315:500]
    assert genome[180:240] in called(mapped(tmp_path, genome, flat_quality="~")).sequence


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tract", ["AACCCTTCCCCCC", "AA" + "C" * 14, "AAACCTCCCCCCCCC"])
def test_a_tract_with_substitutions_and_a_new_length_is_spelled_whole(tmp_path, tract, seed):
    genome = RCRS[16000:16179] + tract + RCRS[16193:16400]
    assert genome[160:220] in called(mapped(tmp_path, genome, seed=seed)).sequence


def test_the_denisovans_tract_is_spelled_whole(tmp_path):
    genome = next(iter(pysam.FastxFile(str(real_data("genomes/archaic.fa"))))).sequence[16000:16400]
    assert genome[150:230] in called(mapped(tmp_path, genome)).sequence


@pytest.mark.parametrize(
    ("position", "bases"),
    [(8241, WITHOUT_NINE[8240:8282]), (8278, WITHOUT_NINE[8268:8310])],
    ids=["right", "left"],
)
def test_two_bases_past_the_repeat_show_the_nine_base_deletion(tmp_path, position, bases):
    # One read alone could be a contaminant's, and even four are with a probability near 1%.
    lines = [sam_line(position, bases, name=f"read{number}") for number in range(4)]
    lines.append(sam_line(8230, RCRS[8229:8275], name="short"))
    result = adnars.reconstruct_mito(write_sam(tmp_path / "few.sam", lines), min_quality=15)
    assert "8281-8289d" in result.endogenous.variants


@pytest.mark.parametrize("seed", range(3))
def test_two_longer_runs_at_303_are_two_insertions(tmp_path, seed):
    genome = RCRS[100:302] + "C" * 9 + "T" + "C" * 6 + RCRS[315:500]
    variants = called(mapped(tmp_path, genome, seed=seed)).variants
    assert [name.partition(".")[0] for name in variants] == ["309", "315"]


@pytest.mark.parametrize(
    ("haplogroup", "extra", "expected"),
    [
        ("B4a1a", "", "TAGC" + "N" * 9 + "ACCCCCTCTAGAG"),
        ("B5b1", WITHOUT_NINE[8240:8281], WITHOUT_NINE[8266:8283]),
        ("B4a1a", RCRS[8240:8300], RCRS[8266:8292]),
        ("H1c", "", RCRS[8266:8292]),
    ],
    ids=["no witness", "one base", "reverted", "another haplogroup"],
)
def test_the_haplogroup_speaks_for_the_deletion_that_defines_it(
    tmp_path, haplogroup, extra, expected
):
    far = [
        read.to_string() + "\n"
        for read in pysam.AlignmentFile(simulated(tmp_path, haplogroup, depth=5)[1])
        if not 8100 < read.reference_start < 8300
    ]
    # As from bwa aln: reads reach into the repeat from both sides, and none crosses it.
    near = [sam_line(at + 1, RCRS[at : at + 40], name=f"r{at}") for at in (8239, 8240, 8279, 8280)]
    near += [sam_line(8241, extra)] if extra else []
    assert expected in called(write_sam(tmp_path / "b.sam", far + near)).sequence
