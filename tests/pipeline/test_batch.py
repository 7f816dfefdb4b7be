"""One batch, from its table to the paper: blanks, libraries, methods, and Python."""

import csv
import shutil
import sys

import numpy as np
import pytest

import adnars
from adnars.formats.fasta import read_fasta
from adnars.formats.sample_table import read_sample_table
from libraries import RCRS, mutated, random_genome, simulated, write_fasta
from support import adnars as command


def rows(path, key="sample"):
    with path.open() as file:
        return {row[key]: row for row in csv.DictReader(file, delimiter="\t")}


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("batch"), np.random.default_rng(0)
    own = adnars.simulate_library("U5b2b", output=folder / "own", depth=0.1).genomes[0].sequence
    source = write_fasta(folder / "own.fa", own=own)
    libraries = [
        ("petrous", "fresh", "Sample", "A", source, {"depth": 10, "duplication": 0.1}),
        ("petrous", "used up", "", "A", source, {"depth": 3, "duplication": 0.8, "length": 42}),
        ("tooth", "", "positive control", "B", "K1a1b1", {"depth": 8, "contamination": 0.3}),
        ("EB1", "", "Extraction BLANK", "a", source, {"depth": 1.5}),
        ("EB2", "", "negative", "C", "D4j3", {"depth": 3, "damage": 0}),
        ("LB1", "", "", "B", "H1c", {"depth": 0.02, "damage": 0}),
    ]
    table = [["sample", "library", "type", "batch", "Site", "depth", "r1"]]
    for seed, (*cells, genome, options) in enumerate(libraries):
        _, reads = simulated(folder, genome, name=f"r{seed}", format="single", seed=seed, **options)
        table.append([*cells, "=Cave", "2 m", reads.name])
    (folder / "empty.fq").write_text("")
    table.append(["LB2", "", "", "B", "", "", "empty.fq"])
    (folder / "table.csv").write_text("".join(",".join(row) + "\n" for row in table))
    outgroup = write_fasta(folder / "ape.fa", ape=mutated(random, RCRS, 1400))
    options = {"blanks": "LB*", "align_with": outgroup, "options": {"mito": {"min_depth": 1}}}
    return adnars.run_pipeline(folder / "table.csv", output=folder / "out", **options)


def test_a_blank_says_what_it_holds_and_whose_it_is(batch):
    found = rows(batch.table)
    blanks = [found[name]["status"] for name in ("EB1", "EB2", "LB1", "LB2")]
    assert blanks == ["blank_failed", "blank_failed", "blank_passed", "blank_passed"]
    assert "They are damaged" in found["EB1"]["verdict"]
    assert "match the genome of petrous." in found["EB1"]["verdict"]
    assert "not damaged" in found["EB2"]["verdict"] and "No match" in found["EB2"]["verdict"]
    assert found["tooth"]["status"] == "heavily_contaminated"
    assert [one.name for one in read_fasta(batch.genomes.alignment)] == ["petrous", "tooth", "ape"]


def test_a_sample_is_set_against_the_blanks_of_its_own_batch(batch):
    petrous, tooth, blank = map(rows(batch.table).get, ("petrous", "tooth", "EB1"))
    assert (petrous["blank"], tooth["blank"]) == ("EB1", "LB1")
    expected = int(blank["molecules"]) / int(petrous["molecules"])
    assert float(petrous["blank_share"]) == pytest.approx(expected, rel=0.001)
    assert {"blank_could_matter", "found_in_blank"} <= set(petrous["warnings"].split(","))
    assert "blank" not in tooth["warnings"]


def test_unknown_columns_are_named_once_and_carried(batch):
    (notice,) = [notice for notice in batch.warnings if notice.code == "unknown_columns"]
    assert notice.message.endswith(": Site, depth.")
    for name in ("summary.tsv", "libraries.tsv"):
        tooth = rows(batch.table.with_name(name))["tooth"]
        assert (tooth["Site"], tooth["table_depth"], tooth["batch"]) == ("'=Cave", "2 m", "B")


def test_each_library_has_its_own_figures(batch):
    fresh, used = map(
        rows(batch.table.with_name("libraries.tsv"), "library").get, ("fresh", "used up")
    )
    for row, depth, duplication in ((fresh, 10, 0.1), (used, 3, 0.8)):
        assert float(row["depth"]) == pytest.approx(depth, rel=0.1)
        assert float(row["duplication_rate"]) == pytest.approx(duplication, abs=0.03)
        assert int(row["reads"]) * (1 - duplication) == pytest.approx(
            int(row["molecules"]), rel=0.1
        )
    assert [int(it["median_length"]) for it in (fresh, used)] == pytest.approx([55, 42], abs=4)
    assert all(0.25 < float(it["damage_5p"]) < 0.45 for it in (fresh, used))
    assert int(fresh["new_molecules_2x"]) > 50 * int(used["new_molecules_2x"])
    whole = rows(batch.table)["petrous"]["new_molecules_10x"]
    assert int(whole) == pytest.approx(
        sum(int(it["new_molecules_10x"]) for it in (fresh, used)), abs=1
    )


def test_the_methods_say_what_was_run_and_cite_only_that(batch):
    paragraph, _, references = batch.table.with_name("methods.txt").read_text().partition("\n")
    assert f"2 samples and 4 blanks with adnars {adnars.__version__}." in paragraph
    assert paragraph.endswith("the defaults, except for mito --min-depth 1.")
    assert "leeHom" in references and "Schmutzi" in references
    assert "deML" not in references and "bwa" not in paragraph


def test_the_janno_has_the_samples_in_poseidons_terms(batch):
    found = rows(batch.table.with_name("samples.janno"), "Poseidon_ID")
    assert list(found) == ["petrous", "tooth"]
    expected = {"Genetic_Sex": "U", "Nr_Libraries": "2", "Library_Names": "fresh;used up"}
    expected |= {"UDG": "minus", "Library_Built": "ds", "Endogenous": "n/a"}
    assert expected.items() <= found["petrous"].items()
    assert float(found["tooth"]["Contamination"]) == pytest.approx(0.3, abs=0.07)


def test_a_moved_run_gives_the_same_tables_again(batch, tmp_path):
    moved = shutil.copytree(batch.table.parent, tmp_path / "runs" / "moved")
    adnars.write_report(moved.parent, output=tmp_path / "again")
    for name in ("summary.tsv", "libraries.tsv", "samples.janno"):
        assert (tmp_path / "again" / name).read_text() == (moved / name).read_text()


def test_a_run_has_data_frames_and_a_view(batch, monkeypatch):
    pytest.importorskip("pandas")
    tables = adnars.data_frames(batch)
    assert (
        tables["libraries"].groupby("sample")["reads"].sum()["petrous"]
        == tables["samples"]["reads"][0]
    )
    assert "blank failed" in batch._repr_html_() and "<svg" in batch._repr_html_()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(adnars.OptionError, match="extra `pandas`"):
        adnars.data_frames(batch)


def test_lists_and_data_frames_are_inputs(tmp_path):
    pandas = pytest.importorskip("pandas")
    first, second = (simulated(tmp_path, name=name, depth=0.2)[1] for name in "ab")
    frame = pandas.DataFrame({"bam": [second], "batch": [None]}, pandas.Index([7], name="sample"))
    result = adnars.run_pipeline([first], frame, output=tmp_path / "out")
    assert [(it.name, it.error) for it in result.samples] == [("7", None), ("a", None)]
    for wrong, cause in (([], "empty"), (3, "not int"), (frame[["batch"]], "needs the columns")):
        with pytest.raises(adnars.AdnarsError, match=cause):
            adnars.run_pipeline(wrong, output=tmp_path / "out")


def test_an_animals_blank_informs_nobody_and_an_animal_with_no_read_has_too_little(tmp_path):
    random = np.random.default_rng(1)
    cow = random_genome(random, 3000)
    reference, bison = write_fasta(tmp_path / "cow.fa", cow=cow), mutated(random, cow, 15)
    genomes = {"one": bison, "two": mutated(random, bison, 6), "EB": bison}
    bams = [
        simulated(
            tmp_path,
            write_fasta(tmp_path / "g.fa", g=genome),
            name=name,
            reference=reference,
            depth=8,
            seed=seed,
        )[1]
        for seed, (name, genome) in enumerate(genomes.items())
    ]
    (tmp_path / "none.fq").write_text(f"@read\n{random_genome(random, 50)}\n+\n{'I' * 50}\n")
    result = adnars.run_pipeline(
        bams, tmp_path / "none.fq", reference=reference, blanks="EB", output=tmp_path / "out"
    )
    assert result.samples[0].summaries["consensus"][0]["contigs"][0]["informed_by"] == ["two"]
    assert result.samples[2].matches == ["one"]
    assert rows(result.table)["none"]["status"] == "too_little_data"


@pytest.mark.parametrize("url", ["https://example.org/a.fq.gz", "ftp.sra.ebi.ac.uk/vol1/a.fq.gz"])
def test_a_url_is_refused_by_name_in_a_dry_run(tmp_path, url):
    (tmp_path / "t.csv").write_text(f"sample,r1\nbone,{url}\n")
    for given in (tmp_path / "t.csv", url):
        with pytest.raises(adnars.InputError, match=f"{url} is a URL"):
            adnars.run_pipeline(given, output=tmp_path / "out", dry_run=True)


def test_mistakes_are_refused_before_the_work(tmp_path):
    table = tmp_path / "libraries.tsv"
    table.write_text("sample,type,r1\nbone,blank,a.fq\n")
    assert "is an input" in command("run", table, "-o", tmp_path, expect=1).stderr
    with pytest.raises(adnars.OptionError, match="--blanks EB1: no such sample among bone"):
        adnars.run_pipeline(table, blanks="bone, EB1", output=tmp_path / "out", dry_run=True)
    table.write_text("sample,type,r1\nbone,blank,a.fq\nbone,sample,b.fq\n")
    with pytest.raises(adnars.InputError, match="bone is a blank in one row"):
        adnars.run_pipeline(table, output=tmp_path / "out", dry_run=True)


def test_eager_3_names_the_treatment_otherwise(tmp_path):
    (tmp_path / "t.csv").write_text("sample_id,damage_treatment,r1\nbone,full,a.fq\n")
    assert read_sample_table(tmp_path / "t.csv").entries[0].udg == "full"
