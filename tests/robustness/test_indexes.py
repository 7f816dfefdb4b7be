"""Regions read through BAI and CSI indexes, against htslib."""

import numpy as np
import pysam
import pytest

from adnars.alignments.file import Alignments, Filters, Selection
from libraries import sam_line, write_sam

SIZE = 3_000_000
KEEP_ALL = Filters(min_mapping_quality=0, min_length=1, keep_duplicates=True)


@pytest.mark.parametrize("flags", [["-b"], ["-c"], ["-c", "-m", "9"]], ids=" ".join)
def test_every_region_has_the_records_that_htslib_finds(tmp_path, flags):
    random, bam = np.random.default_rng(0), tmp_path / "x.bam"
    # Crowds with empty stretches between them, and reads that reach over several bins.
    starts = random.choice(random.integers(1, SIZE - 200_000, 30), 6000)
    starts += random.integers(30_000, size=len(starts))
    skips = random.choice([1, 900, 150_000], len(starts), p=[0.9, 0.097, 0.003])
    lines = [
        sam_line(start, "ACGT" * 10, contig=contig, cigar=f"20M{skip}N20M")
        for contig in "ac"
        for start, skip in zip(np.sort(starts), skips, strict=True)
    ]
    sam = write_sam(tmp_path / "x.sam", lines, [(name, SIZE) for name in "abc"])
    pysam.sort("-o", str(bam), str(sam))
    pysam.index(*flags, str(bam))
    with Alignments(bam, 1) as ours, pysam.AlignmentFile(bam) as theirs:
        assert ours.can_seek
        assert ours.mapped_records() == [6000, 0, 6000]
        for contig, start, size in random.integers([3, SIZE, 60_000], size=(150, 3)).tolist():
            span = (start, start + size + 1)
            found = ours.load(Selection(KEEP_ALL, contig=contig, span=span)).counts.records
            assert found == theirs.count("abc"[contig], *span)
