"""`-v` shows what each stage learned, and changes nothing else."""

import logging
import re

import pytest

import adnars
from support import adnars as command
from support import summary


@pytest.mark.parametrize(
    ("function", "inputs", "options", "expected"),
    [
        ("call_bases", ["runs/140624_M02069"], {}, r"r1: phasing 0\.00"),
        ("demultiplex", ["lane.bam"], {"samples": "samples.tsv"}, "EM round 2: .* 2 libraries"),
        ("merge_reads", ["reads.r1.fq.gz", "reads.r2.fq.gz"], {}, "adapter 1: AGATCGGAAGAGC"),
        ("map_reads", ["out/bone.merged.fq.gz"], {}, r"\d+ of \d+ reads mapped"),
        ("remove_duplicates", ["bone.bam"], {}, "trimmed copies: false"),
        ("profile_damage", ["bone.bam"], {}, "round 3: log posterior"),
        ("infer_sex", ["genome.bam"], {}, "chi-squares: .*XY"),
        ("estimate_x_contamination", ["genome.bam"], {"panel": "1000G.chrX.vcf.gz"}, "recovery"),
    ],
)
def test_a_stage_logs_what_it_learned(
    workspace, tmp_path, caplog, function, inputs, options, expected
):
    caplog.set_level(logging.INFO, "adnars")
    paths = {name: workspace / path for name, path in options.items()}
    getattr(adnars, function)(*(workspace / it for it in inputs), output=tmp_path / "x", **paths)
    assert re.search(expected, caplog.text)


def test_the_flag_adds_each_rounds_objective_to_standard_error(workspace, tmp_path):
    words = [workspace / "bison.bam", "--reference", workspace / "cattle.fa", "-o", tmp_path / "x"]
    quiet, verbose = (command("consensus", *words, *flag) for flag in ([], ["-v"]))
    assert verbose.stdout == quiet.stdout
    assert "EM round" not in quiet.stderr
    logged = re.findall(r"consensus: EM round \d+: log-likelihood (\S+)", verbose.stderr)
    kept = summary(tmp_path / "x", "consensus")["convergence"]["log_likelihoods"]
    assert list(map(float, logged[-len(kept) :])) == pytest.approx(kept, abs=0.005)


def test_a_run_names_the_sample_of_each_line(workspace, tmp_path):
    bams = [workspace / "bison.bam", workspace / "wisent.bam"]
    done = command("run", *bams, "--reference", workspace / "cattle.fa", "-o", tmp_path, "-v")
    for sample in ("bison", "wisent"):
        assert f" {sample}: consensus: EM round 1:" in done.stderr
