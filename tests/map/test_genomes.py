"""Real genomes through `map` and `mito`."""

import re

import edlib
import pysam
import pytest

from adnars import map_reads, reconstruct_mito, simulate_library
from adnars.formats.fasta import format_fasta, read_fasta
from support import real_data

# Runs of one base or of CA, and the poly-C tracts with the Ts that break them.
REPEAT = re.compile(r"A*C{3,}T{1,2}C{4,}|A{5,}|C{5,}|G{5,}|T{5,}|(?:CA){4,}")


def wrong_places(called, truth):
    """Places in the true genome where the called one differs, other than by `N`."""
    unknown = [("N", base) for base in "ACGT"]
    cigar = edlib.align(called, truth, task="path", additionalEqualities=unknown)["cigar"]
    place, wrong = 0, []
    for length, kind in re.findall(r"(\d+)(\D)", cigar):
        wrong += [place] * (kind != "=")
        place += int(length) * (kind != "I")
    return wrong


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_denisovan_under_half_contamination(tmp_path, seed):
    denisovan = read_fasta(real_data("genomes/archaic.fa"))[0]
    human = read_fasta(real_data("genomes/humans.fa"))[seed]
    for name, record in (("denisovan", denisovan), ("human", human)):
        (tmp_path / f"{name}.fa").write_text(format_fasta([record]))
    simulate_library(
        tmp_path / "denisovan.fa",
        contaminant=tmp_path / "human.fa",
        contamination=0.5,
        depth=100,
        format="molecules",
        output=tmp_path / "library",
        seed=seed,
    )
    (reads,) = tmp_path.glob("library*.fq.gz")
    mito = reconstruct_mito(map_reads(reads, output=tmp_path / "out").bam, output=tmp_path / "out")
    assert mito.contamination.estimate == pytest.approx(0.5, abs=0.02)
    assert mito.endogenous.sequence.count("N") < 30
    assert "aligner_bias" not in [notice.code for notice in mito.warnings]
    repeats = [range(run.start() - 2, run.end() + 2) for run in REPEAT.finditer(denisovan.sequence)]
    wrong = wrong_places(mito.endogenous.sequence, denisovan.sequence)
    assert [place for place in wrong if not any(place in run for run in repeats)] == []


def test_real_reads_mapped_again_give_the_same_genome(tmp_path):
    original = real_data("reads/human-mt.bam")
    pysam.fastq("-0", str(tmp_path / "reads.fq"), str(original))
    again = map_reads(tmp_path / "reads.fq", output=tmp_path / "again")
    assert again.mapped_share > 0.995
    before, after = (
        reconstruct_mito(bam, output=tmp_path / "out").endogenous for bam in (original, again.bam)
    )
    # One base of the poly-C tract, whose length varies among these reads, may be left in doubt.
    assert all(genome.sequence.count("N") <= 1 for genome in (before, after))
    assert wrong_places(after.sequence, before.sequence) == []
    assert set(after.variants) ^ set(before.variants) <= {"315.1C"}
    assert after.haplogroup == before.haplogroup
