"""A genome with too many reads is sampled along its length."""

import numpy as np
import pysam
import pytest

import adnars
from libraries import sam_line, write_fasta, write_sam

SIZE = 1_200_000


@pytest.mark.parametrize("form", ["bam", "cram"])
def test_the_sample_is_of_the_whole_genome(tmp_path, form):
    """Only the reads on the second chromosome are damaged."""
    random, fasta = (
        np.random.default_rng(0),
        write_fasta(tmp_path / "r.fa", a="C" * SIZE, b="C" * SIZE),
    )
    lines = [
        sam_line(
            at,
            first + "C" * 39,
            contig=name,
            name=f"r{at}",
            qualities=bytes(random.integers(50, 74, 40).tolist()).decode(),
        )
        for name, first in (("a", "C"), ("b", "T"))
        for at in range(1, SIZE - 50, 200)
    ]
    sam, path = (
        write_sam(tmp_path / "a.sam", lines, [("a", SIZE), ("b", SIZE)]),
        tmp_path / f"a.{form}",
    )
    pysam.view("-T", str(fasta), "-O", form, "-o", str(path), str(sam), catch_stdout=False)
    pysam.index(str(path))
    found = adnars.profile_damage(path, reference=fasta, max_molecules=1000)
    assert found.five_prime["C>T"][0] == pytest.approx(0.5, abs=0.03)
    assert found.reads.records == pytest.approx(1000, rel=0.3)
    assert "along the genome" in found.warnings[-1].message
