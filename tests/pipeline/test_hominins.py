"""Several hominins in the reference must not hide a contaminant."""

import numpy as np
import pytest

import adnars
from libraries import RCRS, mutated, random_genome, simulated, write_fasta


def test_reads_go_to_the_hominin_nearest_the_rcrs(tmp_path):
    random = np.random.default_rng(0)
    archaic = mutated(random, RCRS.replace("N", ""), 200)
    reference = write_fasta(
        tmp_path / "panel.fa", archaic=archaic, cow=random_genome(random, 6000), living=RCRS
    )
    source = write_fasta(tmp_path / "source.fa", source=mutated(random, archaic, 10))
    truth, reads = simulated(tmp_path, source, depth=15, contamination=0.3, format="molecules")
    result = adnars.run_pipeline(reads, reference=reference, output=tmp_path / "out")
    (stages,) = [sample.summaries for sample in result.samples]
    assert stages["mito"][0]["contig"] == "living"
    assert stages["mito"][0]["contamination"]["estimate"] == pytest.approx(
        truth.contamination, abs=0.04
    )
    (notice,) = [notice for notice in result.warnings if notice.code == "several_hominins"]
    assert "mapped to living, and not to archaic." in notice.message
    assert stages["mito"][0]["people"][0]["lineage"] == "archaic"
