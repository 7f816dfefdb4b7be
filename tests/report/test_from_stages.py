"""`adnars report`, and the results of single stages in Python."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import adnars
from adnars.pipeline.result import SampleResult
from adnars.report import overviews
from libraries import simulated
from support import PROJECT

STORED = PROJECT / "tests" / "release" / "format_1"


@pytest.fixture(scope="module")
def stages(tmp_path_factory):
    """Two libraries of one bone, as a workflow would take them through."""
    work, found, bams = tmp_path_factory.mktemp("work"), {}, []
    for name, depth in (("A", 4), ("B", 2)):
        truth, _ = simulated(work, name=f"raw{name}", depth=depth, format="pairs", duplication=0.2)
        found["merge"] = adnars.merge_reads(*truth.files[:2], output=work / "merge" / name)
        reads = found["merge"].files["merged"]
        found["map"] = adnars.map_reads(reads, output=work / "map" / name, library=name)
        bams.append(found["map"].bam)
    found["dedup"] = adnars.remove_duplicates(*bams, output=work / "dedup" / "bone.unique")
    found["damage"] = adnars.profile_damage(found["dedup"].bam, output=work / "damage" / "bone")
    found["mito"] = adnars.reconstruct_mito(found["dedup"].bam, output=work / "mito" / "bone")
    return work, found


def test_lanes_join_the_sample_that_read_them(stages, tmp_path):
    work, found = stages
    result = adnars.write_report(work, work / "mito", output=tmp_path)
    assert [sample.name for sample in result.samples] == ["bone"]
    with (tmp_path / "libraries.tsv").open() as file:
        rows = {row["library"]: row for row in csv.DictReader(file, delimiter="\t")}
    assert list(rows) == ["A", "B"] and int(rows["B"]["reads"]) == found["merge"].input
    assert found["mito"].verdict.text in result.table.read_text()


def test_a_warning_names_its_library_and_two_stages_keep_theirs(stages):
    def warned(path, message):
        return json.loads(path.read_text()) | {"warnings": [{"code": "same", "message": message}]}

    summaries = {
        stage: [warned(path, stage) for path in sorted((stages[0] / stage).glob("*.json"))]
        for stage in ("merge", "map", "damage", "mito")
    }
    (row,) = overviews([SampleResult("bone", Path("bone"), None, [], summaries, [])])
    of_lanes = [f"Library {name}: {stage}" for name in "AB" for stage in ("merge", "map")]
    assert [notice.message for notice in row.warnings] == [*of_lanes, "damage", "mito"]


def test_stored_summaries_and_runs_make_a_report(tmp_path):
    result = adnars.write_report(STORED, output=tmp_path)
    assert {"bone", "mito", "consensus", "xcontam"} <= {sample.name for sample in result.samples}
    assert [pool.name for pool in result.pools] == ["basecall", "demux"]
    assert "contaminationX" in result.methods


def test_what_cannot_be_reported_is_named(tmp_path):
    def refused(cause):
        with pytest.raises(adnars.InputError, match=cause):
            adnars.write_report(tmp_path / "in", output=tmp_path / "out")
        assert not list(tmp_path.glob("out/*"))

    refused("no such folder")
    for name in "ab":
        (tmp_path / "in" / name).mkdir(parents=True)
    refused("has no summary")
    for name in "ab":
        shutil.copy(STORED / "mito.mito.json", tmp_path / "in" / name / "bone.mito.json")
    refused(r"a/bone\.mito\.json and .*b/bone\.mito\.json are both bone's")
    (tmp_path / "in/b/bone.mito.json").unlink()
    whole = json.loads((STORED / "dedup.dedup.json").read_text())
    for key in ("options", "libraries", "warnings", "adnars_version"):
        (tmp_path / "in/b/bone.dedup.json").write_text(json.dumps(whole | {key: None}))
        refused(r"bone\.dedup\.json: not a whole summary of dedup")


def test_each_stage_has_data_frames_and_a_view(stages):
    pytest.importorskip("pandas")
    found = stages[1]
    tables = {stage: adnars.data_frames(result) for stage, result in found.items()}
    assert tables["mito"]["summary"]["contamination_high"][0] == found["mito"].contamination.high
    assert tables["mito"]["counts"]["G"][262] == found["mito"].counts[262, 2]
    assert tables["damage"]["five_prime"]["C>T"][0] == found["damage"].five_prime["C>T"][0]
    assert list(tables["dedup"]["libraries"]["name"]) == ["A", "B"]
    assert all("<svg" in result._repr_html_() for result in found.values())
    assert found["mito"].verdict.text in found["mito"]._repr_html_()
