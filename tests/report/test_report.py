"""The page in a real browser, the table as text, and the real MultiQC."""

import csv
import json
import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import adnars
from adnars.report import format_multiqc, format_page
from libraries import simulated

NAMES = ["<script>alert(1)</script>", "=1+1", "../up", "bone"]
SHARES = [0.3, 0, 0.1, 0.5]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    with (folder / "samples.csv").open("w") as file:
        rows = [
            (
                name,
                simulated(
                    folder,
                    name=f"s{seed}",
                    depth=20,
                    contamination=share,
                    seed=seed,
                    format="single",
                )[1].name,
            )
            for seed, (name, share) in enumerate(zip(NAMES, SHARES, strict=True))
        ]
        csv.writer(file).writerows([("sample", "r1"), *rows, ("lost", "missing.fq")])
    return adnars.run_pipeline(folder / "samples.csv", output=folder / "out")


def first_column(page):
    return page.locator("#samples tbody tr:visible td:first-child").all_inner_texts()


def test_the_table_sorts_and_names_stay_text(run, browse):
    page = browse(run.report)
    assert first_column(page) == [*NAMES, "lost"]
    by_share = [name for _, name in sorted(zip(SHARES, NAMES, strict=True))]
    for expected in (by_share, by_share[::-1]):
        page.locator("#samples").get_by_role("button", name="Contamination").click()
        assert first_column(page) == [*expected, "lost"]
    assert page.locator("script").count() == 1
    assert "missing.fq" in page.locator("#unit-5").inner_text()


def test_the_table_is_filtered_and_the_sections_follow(run, browse):
    page = browse(run.report)
    page.get_by_label("Filter").fill("BONE u5b")
    assert first_column(page) == ["bone"]
    assert page.locator("#libraries tbody tr:visible").count() == 1
    assert page.locator("[id^=unit-]:visible h2").all_inner_texts() == ["bone"]
    page.get_by_label("Filter").fill("")
    page.get_by_label("Verdict", exact=True).select_option("failed")
    assert first_column(page) == ["lost"]


def test_the_batch_is_plotted_above_the_samples_and_the_matrix_lies_closed_below(run, browse):
    page = browse(run.report)
    dots = page.locator("#batch [aria-label='Contamination against depth'] circle:has(title)")
    heights = {dot.text_content(): -float(dot.get_attribute("cy")) for dot in dots.all()}
    assert sorted(heights, key=heights.get) == [
        n for _, n in sorted(zip(SHARES, NAMES, strict=True))
    ]
    order = page.locator("section, details").evaluate_all("all => all.map(it => it.id)")
    assert order[:3] + order[-2:] == ["batch", "libraries", "unit-1", "genomes", "methods"]
    assert not page.locator("#genomes table").is_visible()
    assert "263G" in page.locator("#unit-4 .variants").inner_text()


def test_a_plot_is_saved_as_svg(run, browse):
    page = browse(run.report)
    with page.expect_download() as saved:
        page.locator("#unit-1 .save").first.click()
    assert saved.value.suggested_filename.endswith("Damage_at_the_5_end.svg")
    assert ElementTree.parse(saved.value.path()).getroot().tag == "{http://www.w3.org/2000/svg}svg"


def test_hundreds_of_samples_are_drawn_on_demand_and_for_printing(run, browse, tmp_path):
    many = replace(
        run, samples=[replace(run.samples[3], name=f"bone {number}") for number in range(500)]
    )
    (tmp_path / "many.html").write_text(format_page(many), encoding="utf-8")
    page = browse(tmp_path / "many.html")
    assert page.locator("details svg").count() == 0
    page.get_by_role("link", name="bone 321", exact=True).click()
    page.wait_for_selector("#unit-322 svg")
    each = page.locator("details svg").count()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details svg").count() == 500 * each


def test_names_stay_text_in_the_table_and_inside_the_folder(run):
    with run.table.open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert [row["sample"] for row in rows] == [NAMES[0], "'=1+1", "../up", "bone", "lost"]
    assert all(
        (run.table.parent / row["folder"]).resolve().parent == run.table.parent for row in rows
    )


def test_multiqc_shows_the_figures_in_its_general_statistics(run, tmp_path):
    pytest.importorskip("multiqc")
    names = ["bone", "bone.dedup", "bone.trim2", "bone_qual1", "bone_trimmed", "Cave_tooth"]
    thin = run.samples[3].summaries["mito"][0] | {"depth": 0.048}
    samples = [replace(run.samples[3], folder=tmp_path / name) for name in names]
    samples[-1] = replace(samples[-1], summaries={"mito": [thin]})
    (tmp_path / "adnars_mqc.json").write_text(format_multiqc(replace(run, samples=samples)))
    words = [
        sys.executable,
        "-m",
        "multiqc",
        tmp_path,
        "-o",
        tmp_path,
        "--no-version-check",
        "--no-ai",
        "-k",
        "json",
    ]
    subprocess.run(words, check=True, capture_output=True)
    content = json.loads((tmp_path / "multiqc_data" / "multiqc_data.json").read_text())
    rows = content["report_general_stats_data"]["custom_content"]
    bone = rows["bone"]
    assert len(rows) == len(names) and "Cave_tooth" in rows
    assert re.search(
        r">0(<[^>]*>)?\.(<[^>]*>)?048<", (tmp_path / "multiqc_report.html").read_text()
    )
    assert "mt contamination" in (tmp_path / "multiqc_report.html").read_text()
    assert bone["haplogroup"] == "U5b2b"
    assert bone["contamination"] == pytest.approx(
        100 * run.samples[3].summaries["mito"][0]["contamination"]["estimate"]
    )
