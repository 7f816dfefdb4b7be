"""A reference of the rCRS's length is told from it by the reads' MD tags."""

import numpy as np
import pysam

import adnars
from libraries import RCRS, mutated, rewrite, simulated, write_fasta


def test_variants_are_given_against_the_reference_that_was_used(tmp_path):
    other = mutated(np.random.default_rng(0), RCRS, 60)
    _, bam = simulated(tmp_path, reference=write_fasta(tmp_path / "r.fa", chrM=other), depth=15)
    adnars.reconstruct_mito(bam, output=tmp_path / "s")
    adnars.call_consensus(bam, output=tmp_path / "s")
    for name in ("endogenous", "consensus"):
        with pysam.VariantFile(str(tmp_path / f"s.{name}.vcf")) as file:
            records = list(file)
        assert len(records) > 60
        assert all(other[record.start : record.stop] == record.ref for record in records)


def test_tags_that_editing_left_behind_are_not_believed(tmp_path):
    def claiming_no_mismatch(read):
        tags = [tag for tag in read["tags"] if not tag.startswith("MD")]
        return (
            [read | {"tags": [*tags, f"MD:Z:{len(read['seq'])}"]}]
            if read["cigar"][:-1].isdigit()
            else []
        )

    stale = rewrite(
        simulated(tmp_path, depth=8)[1], tmp_path / "a.bam", [("chrM", 16569)], claiming_no_mismatch
    )
    assert adnars.reconstruct_mito(stale).reference == "rCRS"
