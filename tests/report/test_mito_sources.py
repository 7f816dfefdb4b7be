"""Libraries, distant molecules, heteroplasmies and other species in the page and the tables."""

import csv
import json
import re
from html import unescape
from pathlib import Path

import adnars
from adnars.pipeline.result import SampleResult
from adnars.report import format_multiqc, format_page, format_table
from adnars.summary import read_summary
from support import PROJECT

STORED = PROJECT / "tests" / "release" / "format_1"
UNKNOWN = {"estimate": None, "low": 0, "high": 1}


def library(name, contamination, distant_share=0.02):
    kind = {"strands": "double", "udg": "half", "description": "double-stranded, half UDG"}
    return {
        "name": name,
        "kind": kind,
        "molecules": 4321,
        "depth": 12.34,
        "contamination": contamination,
        "distant_share": distant_share,
    }


def sample(name, **changes):
    mito, damage = (read_summary(STORED / f"{stage}.{stage}.json") for stage in ("mito", "damage"))
    if "distant_share" in changes:
        windows = range(len(mito["window_depths"]["endogenous"]))
        mito["window_depths"]["distant"] = [90 * (number % 20 == 3) for number in windows]
    summaries = {"mito": [mito | changes], "damage": [damage]}
    return SampleResult(name, Path(name), None, [], summaries, [])


def shotgun():
    return sample(
        "shotgun",
        distant_share=0.125,
        contaminant_damage=0.31,
        libraries=[
            library("<b>clean</b>", {"estimate": 0.004, "low": 0, "high": 0.012}),
            library("dirty", {"estimate": 0.42, "low": 0.39, "high": 0.45}),
            library(None, UNKNOWN, None),
        ],
        heteroplasmies=[
            {"position": 16093, "major": "C", "minor": "T", "minor_share": 0.18, "depth": 44}
        ],
    )


def mammoth():
    return sample(
        "mammoth",
        verdict={"status": "not_human", "text": "These reads are not human."},
        endogenous=sample("old").summaries["mito"][0]["endogenous"] | {"haplogroup": None},
        contamination=UNKNOWN,
        contaminants="none",
        separating_sites=[],
        distant_share=0.99,
    )


def run_of(*samples):
    return adnars.PipelineResult(list(samples), [], None, None, [])


def words(*samples):
    body = format_page(run_of(*samples)).partition("<body>")[2].partition("<script>")[0]
    return " ".join(unescape(re.sub("<.*?>", " ", body)).split())


def test_several_libraries_get_a_table_in_which_names_stay_text():
    text = words(shotgun())
    assert "<b>clean</b> double-stranded, half UDG 4,321 12.3× 0.4% (0.0–1.2) 2.0%" in text
    assert "dirty double-stranded, half UDG 4,321 12.3× 42.0% (39.0–45.0)" in text
    assert "(no name) double-stranded, half UDG 4,321 12.3× unknown unknown" in text
    assert "4,321" not in words(sample("one", libraries=[library("only", UNKNOWN)]))


def test_heteroplasmies_and_the_contaminants_damage_are_shown():
    text = words(shotgun())
    assert "16093 C/T 18.0% at 44×" in text
    assert "bases unknown; its damage is 31% of the individual’s" in text
    plain = words(sample("plain", contaminant_damage=None, heteroplasmies=[], distant_share=None))
    assert plain == words(sample("plain"))
    assert not re.search("its damage|Heteroplasmies|Distant", plain)


def test_distant_depth_is_plotted_from_half_a_percent():
    for share, plotted in ((0.004, False), (0.005, True)):
        page = format_page(run_of(sample("bone", distant_share=share)))
        assert (">distant</text>" in page) == plotted


def test_the_distant_share_is_in_the_table_and_in_multiqc():
    run = run_of(shotgun(), sample("old"))
    rows = csv.DictReader(format_table(run).splitlines(), delimiter="\t")
    assert [row["distant_share"] for row in rows] == ["0.125", "NA"]
    data = json.loads(format_multiqc(run))["data"]
    assert data["shotgun"]["distant_share"] == 12.5
    assert "distant_share" not in data["old"]


def test_another_species_has_its_depth_and_nothing_of_a_humans():
    text = words(mammoth())
    assert "1 sample: 1 not human." in text
    assert "Mitochondrial depth" in text
    assert not re.search("Endogenous|Likeli|by method|bases unknown|Unknown bases", text)
    (row,) = csv.DictReader(format_table(run_of(mammoth())).splitlines(), delimiter="\t")
    assert (row["status"], row["haplogroup"], row["contamination"]) == ("not_human", "NA", "NA")
