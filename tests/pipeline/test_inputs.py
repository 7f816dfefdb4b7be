"""What `run` makes of each kind of input, and what it redoes."""

import os
import shutil

import numpy as np
import pysam
import pytest

import adnars
from adnars.formats.fasta import read_fasta
from libraries import mutated, random_genome, simulated, write_fasta, wrong_bases
from support import adnars as command


def plan(*inputs, **options):
    result = adnars.run_pipeline(*inputs, dry_run=True, **options)
    return {
        unit.name: [step.stage for step in unit.steps] for unit in (*result.pools, *result.samples)
    }


def redone(result):
    return {
        sample.name: [step.stage for step in sample.steps if step.state == "ran"]
        for sample in result.samples
    }


def pairs(folder, name, *genome, **options):
    return simulated(folder, *genome, name=name, format="pairs", **{"depth": 3} | options)[0].files


def test_a_folder_is_paired_by_illuminas_names(tmp_path):
    first, second = pairs(tmp_path, "source")
    folder = tmp_path / "fastq"
    (folder / "project").mkdir(parents=True)
    for name in (
        "A_1_S1_L001_R{}_001.fastq.gz",
        "A_1_S1_L002_R{}_001.fastq.gz",
        "project/SRR9_{}.fq.gz",
        "Undetermined_S0_L001_R{}_001.fastq.gz",
    ):
        for mate, source in ((1, first), (2, second)):
            shutil.copy(source, folder / name.format(mate))
    shutil.copy(first, folder / "bone_2.fq.gz")
    (folder / "notes.txt").write_text("not reads")
    finish = ["dedup", "damage", "mito"]
    assert plan(folder, output=tmp_path / "out") == {
        "A_1": ["merge", "merge", *["map"] * 4, *finish],
        "SRR9": ["merge", "map", "map", *finish],
        "bone_2": ["merge", "map", *finish],
    }
    assert not (tmp_path / "out").exists()
    with pytest.raises(adnars.InputError, match="first reads"):
        plan(folder / "A_1_S1_L001_R2_001.fastq.gz", output=tmp_path / "out")


def test_lanes_join_before_dedup_and_libraries_after_it(tmp_path):
    # Three copies of one set of reads: a lane's are duplicates, another library's are not.
    names = [[path.name for path in pairs(tmp_path, name)] for name in "abc"]
    header = "Sample_Name\tLibrary_ID\tLane\tColour_Chemistry\tSeqType\t"
    header += "Organism\tStrandedness\tUDG_Treatment\tR1\tR2\tBAM"
    rows = [
        f"JK 1\t{library}\t{lane}\t4\tPE\tHuman\tdouble\tnone\t{r1}\t{r2}\tNA"
        for (library, lane), (r1, r2) in zip((("x", 1), ("x", 2), ("y", 1)), names, strict=True)
    ]
    (tmp_path / "eager.tsv").write_text("\n".join([header, *rows]))
    (sample,) = adnars.run_pipeline(tmp_path / "eager.tsv", output=tmp_path / "out").samples
    libraries = {library["name"]: library for library in sample.summaries["dedup"][0]["libraries"]}
    assert libraries["x"]["templates"] == 2 * libraries["y"]["templates"]
    assert libraries["x"]["molecules"] == libraries["y"]["molecules"]
    assert sample.summaries["mito"][0]["depth"] == pytest.approx(6, rel=0.05)


def test_a_change_redoes_just_what_depends_on_it(tmp_path):
    inputs = [*pairs(tmp_path, "raw"), simulated(tmp_path, name="aligned", depth=3)[1]]
    config = tmp_path / "run.toml"

    def run(text="", **options):
        config.write_text(text)
        return redone(
            adnars.run_pipeline(*inputs, output=tmp_path / "out", config=config, **options)
        )

    everything = run()
    assert everything["aligned"] == ["dedup", "damage", "mito"]
    assert run(threads=1) == {"aligned": [], "raw": []}
    assert run("[mito]\nmin-quality = 30") == {"aligned": ["mito"], "raw": ["mito"]}
    assert run("[mito]\nmin_quality = 10", options={"mito": {"min_quality": 30}}) == {
        "aligned": [],
        "raw": [],
    }
    (tmp_path / "out" / "raw" / "raw.5p.prof").unlink()
    assert run() == {"aligned": ["mito"], "raw": ["damage", "mito"]}
    os.utime(inputs[1])
    assert run() == {"aligned": [], "raw": everything["raw"]}


def test_a_rerun_removes_its_own_stale_files_and_no_others(tmp_path):
    lanes = [",".join(path.name for path in pairs(tmp_path, name)) for name in "ab"]
    table, folder = tmp_path / "t.csv", tmp_path / "out" / "bone"

    def run(output, count, **options):
        table.write_text("sample,r1,r2\n" + "".join(f"bone,{it}\n" for it in lanes[:count]))
        assert not adnars.run_pipeline(table, output=tmp_path / output, **options).failed
        files = (tmp_path / output / "bone").rglob("[!.]*")
        return {path.name for path in files if path.is_file() and "steps" not in path.parent.name}

    assert "bone.endogenous.bam" in run("out", 2, options={"mito": {"split": True}})
    (folder / "bone.notes.txt").write_text("mine")
    (folder / "lanes" / "bone.2.merge.json").write_text("edited")
    assert run("out", 1) == run("fresh", 1) | {"bone.notes.txt", "bone.2.merge.json"}


def test_a_header_does_not_switch_dedup_off(tmp_path):
    _, bam = simulated(tmp_path, depth=3, duplication=0.5)
    pysam.sort("-o", str(tmp_path / "before_dedup.bam"), str(bam))
    assert "dedup" in plan(tmp_path / "before_dedup.bam", output=tmp_path / "out")["before_dedup"]
    for mark in (False, True):
        done = adnars.remove_duplicates(bam, output=tmp_path / "unique", mark=mark)
        assert "dedup" not in plan(done.bam, output=tmp_path / "out")["unique"]


def test_a_pools_warnings_are_shown(tmp_path):
    reads = pairs(tmp_path, "pool", index="ACGTACGT", depth=0.2)
    (tmp_path / "sheet.csv").write_text("Name,Index\nbone,ACGTACGT\nblank,TTGGCCAA\n")
    done = command("run", *reads, "--samples", tmp_path / "sheet.csv", "-o", tmp_path / "out")
    assert "warning: pool: 1 of the samples got no reads: blank." in done.stderr


def test_one_bad_sample_does_not_stop_the_others(tmp_path):
    good, bad = (simulated(tmp_path, name=name, depth=3)[1] for name in ("good", "bad"))
    bad.write_bytes(bad.read_bytes()[:5000])
    done = command("run", bad, good, "-o", tmp_path / "out", expect=1)
    assert "bad failed" in done.stderr
    rows = (tmp_path / "out" / "summary.tsv").read_text().splitlines()
    assert "\tfailed\t" in rows[1]
    assert "truncated" in rows[1]
    assert (tmp_path / "out" / "good" / "good.endogenous.fa").exists()


def test_a_contaminant_that_is_another_sample_is_flagged(tmp_path):
    donor, _ = simulated(tmp_path, "T2b4", name="donor", depth=15, seed=5)
    genome = write_fasta(tmp_path / "donor.fa", donor=donor.genomes[0].sequence)
    simulated(tmp_path, "D4j", name="victim", contaminant=genome, contamination=0.3)
    simulated(tmp_path, "X2b", name="handled", contaminant="L2a1", contamination=0.3)
    result = adnars.run_pipeline(tmp_path, output=tmp_path / "out")
    flagged = {
        sample.name: notice.message for sample in result.samples for notice in sample.warnings
    }
    assert list(flagged) == ["victim"]
    assert "donor" in flagged["victim"]
    assert redone(adnars.run_pipeline(tmp_path, output=tmp_path / "out")) == {
        "donor": [],
        "handled": [],
        "victim": [],
    }


def test_another_species_gets_a_consensus(tmp_path):
    random = np.random.default_rng(0)
    cow, dog = (random_genome(random, 8000) for _ in range(2))
    bison = write_fasta(tmp_path / "bison.fa", bison=mutated(random, cow, 60))
    reference = write_fasta(tmp_path / "species.fa", dog=dog, cow=cow)
    reads = pairs(tmp_path, "bone", bison, depth=12)
    (sample,) = adnars.run_pipeline(*reads, reference=reference, output=tmp_path / "out").samples
    assert sample.error is None
    assert "mito" not in sample.summaries
    (called,) = read_fasta(sample.folder / "bone.consensus.fa")
    assert wrong_bases(called.sequence, read_fasta(bison)[0].sequence) <= 1


def test_an_unaligned_bam_is_merged_and_mapped(tmp_path):
    first, second = pairs(tmp_path, "source")
    pysam.fqimport(
        "-1", str(first), "-2", str(second), "-o", str(tmp_path / "raw.bam"), catch_stdout=False
    )
    (sample,) = adnars.run_pipeline(tmp_path / "raw.bam", output=tmp_path / "out").samples
    assert sample.summaries["mito"][0]["depth"] == pytest.approx(3, rel=0.05)


def test_an_input_is_never_overwritten(tmp_path):
    _, bam = simulated(tmp_path / "out" / "bone", name="bone", depth=1)
    before = bam.read_bytes()
    assert "could be overwritten" in command("run", bam, "-o", tmp_path / "out", expect=1).stderr
    assert bam.read_bytes() == before


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        (["--set", "mito.min-qualty=3"], 2, "no option min-qualty"),
        (["--set", "mito.min-quality=high"], 2, "whole number"),
        (["--set", "mito.min-quality=300"], 2, "from 0 to 93"),
        (["--set", "blast.fast=true"], 2, "not a stage"),
        (["--reference", "nowhere.fa"], 1, "nowhere.fa"),
        (["--config", "library.truth.fa"], 1, "line 1"),
        (["library.truth.fa"], 1, "not a table"),
    ],
)
def test_bad_options_stop_the_run_with_one_message(tmp_path, words, code, cause):
    _, bam = simulated(tmp_path, depth=1)
    message = command("run", bam, "-o", "out", *words, expect=code, cwd=tmp_path).stderr
    assert cause in message
    assert message.count("\n") == 1


def test_the_demo_shows_the_truth_beside_the_result(tmp_path):
    lines = command("run", "--demo", cwd=tmp_path).stdout.splitlines()
    assert lines[0].split()[-1] == "truth"
    assert lines[1].split()[:2] == ["petrous", "clean"]
    assert lines[1].count("U5b2b") == 2
    assert lines[5].split()[:3] == ["blank", "blank", "passed"]
    assert (tmp_path / "adnars-demo" / "libraries.tsv").read_text().count("\ntooth\t") == 2
    assert (tmp_path / "adnars-demo" / "report.html").exists()
