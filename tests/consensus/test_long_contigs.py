"""An indexed long contig is called in windows, and gives what it would if it were read whole."""

import shutil

import numpy as np
import pysam
import pytest

from adnars import call_consensus
from libraries import mutated, random_genome, sam_line, write_fasta, write_sam
from support import adnars

SIZE = 1_050_000
# Every border between windows is at one of these multiples, from the contig's start or a region's.
BORDERS = [0, 16_000, 32_768, 48_768, 65_536, 98_304, SIZE - 200]


@pytest.fixture(scope="module", params=["linear", "circular"])
def bacterium(request, tmp_path_factory):
    """Single reads, pairs and mates that lost their partner, with deletions across the borders."""
    folder, random = tmp_path_factory.mktemp("long"), np.random.default_rng(0)
    bases = random_genome(random, SIZE)
    twice, lines = mutated(random, bases, SIZE // 100) * 2, []
    for border in BORDERS:
        for number, start in enumerate(range(max(border - 400, 0), min(border + 400, SIZE), 7)):
            read, name = twice[start : start + 60], f"{border}.{number}"
            if request.param == "linear":
                read = read[: SIZE - start]
            if 0 < border < SIZE - 1000 and 15 < border - 2 - start < 45:
                left = border - 2 - start
                read = read[:left] + twice[border + 3 : start + 65]
                lines.append(sam_line(start + 1, read, name=name, cigar=f"{left}M5D{60 - left}M"))
            elif 0 < border < SIZE - 1000 and -8 < border - start < 65:
                continue
            elif number % 3 or not border + 50 < start < SIZE - 300:
                lines.append(sam_line(start + 1, read, name=name, flag=16 * (number % 2)))
            else:
                lines.append(sam_line(start + 1, read, name=name, flag=99, mate=start + 81))
                second = {"flag": 147, "mate": start + 1, "mapq": 60 * (number % 2)}
                lines.append(
                    sam_line(start + 81, twice[start + 80 : start + 140], name=name, **second)
                )
    sam = write_sam(folder / "a.sam", lines, [("chrM", f"{SIZE}\tTP:{request.param}")])
    pysam.sort("-o", str(folder / "whole.bam"), str(sam), catch_stdout=False)
    pysam.index(str(shutil.copy(folder / "whole.bam", folder / "indexed.bam")))
    return folder, write_fasta(folder / "r.fa", chrM=bases)


@pytest.mark.parametrize("region", [None, "chrM:101-1,040,000"])
def test_windows_give_the_whole(bacterium, region):
    folder, reference = bacterium
    whole, windowed = (
        call_consensus(folder / f"{name}.bam", reference=reference, region=region)
        for name in ("whole", "indexed")
    )
    one, other = whole.contigs[0], windowed.contigs[0]
    assert np.array_equal(one.sites.counts, other.sites.counts)
    # The model is fitted to a sample, which may tip a site that is in doubt.
    sure = np.maximum(one.sites.qualities, other.sites.qualities) >= 10
    assert np.array_equal(one.sites.bases[sure], other.sites.bases[sure])
    for ours, theirs in ((one, other), (other, one)):
        stated = [(it.position, it.alternative) for it in theirs.vcf_records]
        assert len(set(stated)) == len(stated)
        assert {
            (it.position, it.alternative) for it in ours.vcf_records if it.quality >= 10
        } <= set(stated)
    assert (whole.reads, windowed.deletions) == (windowed.reads, 5)
    assert windowed.window_depths == pytest.approx(
        [
            part.mean()
            for part in np.split(
                one.sites.depths, range(whole.window, len(one.sites.depths), whole.window)
            )
        ],
        abs=0.006,
    )


def test_the_command_writes_the_same_on_any_threads(bacterium, tmp_path):
    folder, reference = bacterium
    call_consensus(folder / "indexed.bam", reference=reference, output=tmp_path / "a/s", threads=1)
    adnars(
        "consensus",
        folder / "indexed.bam",
        "--reference",
        reference,
        "-o",
        tmp_path / "b/s",
        "-t",
        3,
    )
    for suffix in ("consensus.fq", "consensus.vcf", "consensus.sites.tsv"):
        assert len({(tmp_path / name / f"s.{suffix}").read_bytes() for name in "ab"}) == 1
