"""What programs rely on stays, and what users stored opens."""

import csv
import gzip
import json
import runpy
import shutil
from pathlib import Path

import pytest

import adnars
from adnars.consensus.joint.stored import read_observation
from adnars.dna import encode
from adnars.formats.fasta import read_fasta
from adnars.pipeline.result import SampleResult
from adnars.report import format_page, format_table
from adnars.summary import read_summary
from libraries import needs
from mosaics import People

HERE = Path(__file__).parent
STORED = HERE / "format_1"
SECOND = HERE / "272aa08"
"""Written by the second release, at that commit. Neither folder is ever made again."""
RUNS = {
    "first": (STORED / "run", ["bone.bam"], {}),
    "joint": (SECOND / "joint", ["bison.bam", "wisent.bam"], {"reference": "cattle.fa"}),
    "genome": (SECOND / "genome", ["fastq"], {"genome": "hs37d5.fa", "index_cache": "cache"}),
}
COMMANDS = {
    "basecall": "runs/140624_M02069",
    "demux": "run.r1.fq.gz run.r2.fq.gz --samples samples.tsv",
    "merge": "reads.r1.fq.gz reads.r2.fq.gz",
    "map": "out/bone.merged.fq.gz",
    "dedup": "bone.bam",
    "damage": "bone.bam",
    "mito": "bone.bam --split",
    "consensus": "bison.bam --reference cattle.fa",
    "sex": "genome.bam",
    "xcontam": "genome.bam --panel HapMapCEU.gz",
    "simulate": "--depth 1",
}


def keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if not isinstance(value, dict):
        return set()
    named = {f"{path}.{key}": item for key, item in value.items() if not key.isdigit()}
    return set(named).union(*(keys(item, key) for key, item in named.items()))


def test_the_public_surface_is_the_pinned_one():
    now = set(runpy.run_path(str(HERE / "surface.py"))["surface"]())
    pinned = set((HERE / "surface.txt").read_text().splitlines())
    assert pinned - now == set(), "released programs need these"
    assert now - pinned == set(), "add these to surface.txt, to promise them"


@pytest.mark.parametrize("stage", COMMANDS)
def test_a_summary_keeps_the_keys_of_format_1(workspace, shell, stage):
    shell(f"adnars {stage} {COMMANDS[stage]} -o pinned/{stage}")
    now = read_summary(workspace / "pinned" / f"{stage}.{stage}.json")
    assert keys(read_summary(STORED / f"{stage}.{stage}.json")) - keys(now) == set()


def test_stored_summaries_make_a_report(tmp_path):
    summaries = {stage: [read_summary(STORED / f"{stage}.{stage}.json")] for stage in COMMANDS}
    result = adnars.PipelineResult(
        [SampleResult("old", tmp_path, None, [], summaries, [])], [], None, None, []
    )
    page = format_page(result)
    for title in (
        "Damage at the 5′ end",
        "Likelihood of contamination",
        "Bases of the consensus",
        "Sex chromosomes: XY",
        "X-chromosome estimates",
        "Quality calibration",
        "Reads by sample",
        "Mapping",
        "PCR duplicates",
    ):
        assert title in page
    assert "\tU5b2b\t" in format_table(result)


def test_a_stored_model_calls_bases(workspace, tmp_path):
    run = workspace / "runs" / "140624_M02069"
    calls = [
        gzip.decompress(
            adnars.call_bases(run, output=tmp_path / "out", model=model).files["r1"].read_bytes()
        ).splitlines()[1::4]
        for model in (STORED / "basecall.model.npz", None)
    ]
    stored, trained = map(b"".join, calls)
    assert sum(one == other for one, other in zip(stored, trained, strict=True)) > 0.99 * len(
        trained
    )


def rows(folder):
    with (folder / "summary.tsv").open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize("run", ["first", "joint", pytest.param("genome", marks=needs("bwa"))])
def test_a_stored_run_folder_is_run_again_with_its_columns_and_keys(workspace, tmp_path, run):
    stored, inputs, options = RUNS[run]
    folder = shutil.copytree(stored, tmp_path / "run")
    paths = {name: workspace / path for name, path in options.items()}
    assert not adnars.run_pipeline([workspace / it for it in inputs], output=folder, **paths).failed
    old, new = (list(rows(place)[0]) for place in (stored, folder))
    assert new[: len(old)] == old
    for summary in stored.rglob("*.*.json"):
        now = read_summary(folder / summary.relative_to(stored))
        assert keys(read_summary(summary)) - keys(now) == set(), summary.name


@pytest.mark.parametrize("run", ["joint", "genome"])
def test_a_stored_run_folder_is_reported_with_its_figures(tmp_path, run):
    stored = RUNS[run][0]
    adnars.write_report(stored, output=tmp_path)
    for old, new in zip(rows(stored), rows(tmp_path), strict=True):
        for column in ("sample", "status", "depth", "haplogroup", "endogenous_share"):
            assert new[column] == old[column]


def test_a_stored_round_of_a_joint_run_opens(workspace):
    (evidence,) = read_observation(SECOND / "joint" / "bison" / "joint" / "round1").values()
    (truth,) = read_fasta(workspace / "bovids.fa")
    shown = evidence.bases.min(axis=1) < 0.01
    assert shown.mean() > 0.9
    assert (evidence.bases.argmax(axis=1) == encode(truth.sequence))[shown].mean() > 0.99


def test_a_stored_reduced_panel_gives_the_estimate_of_its_vcf(tmp_path):
    people = People(sites=2000, haplotypes=70)
    panels = [SECOND / "X.panel", people.write_vcf(tmp_path / "panel.vcf.gz")]
    bam = people.write_bam(tmp_path / "x.bam", 1, 0.1)
    stored, fresh = adnars.estimate_x_contamination(bam, panel=panels).panels
    assert stored.linkage.haplotypes == 70
    assert stored.contamination == fresh.contamination
    assert stored.contamination.estimate == pytest.approx(0.1, abs=0.05)


def test_a_summary_from_a_later_release_is_refused(tmp_path):
    (tmp_path / "new.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(adnars.InputError, match="newer adnars"):
        read_summary(tmp_path / "new.json")


def test_help_loads_no_stage(shell):
    loaded = shell("python -X importtime -c 'from adnars.cli import main; main()' --help 2>&1")
    assert "Commands:" in loaded
    assert "numpy" not in loaded
