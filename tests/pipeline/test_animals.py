"""Runs on a reference that is not human."""

import shutil

import numpy as np
import pytest

import adnars
from adnars.formats.fasta import read_fasta
from adnars.genomes.site_table import read_columns
from libraries import RCRS, mutated, random_genome, write_fasta, wrong_bases
from support import summary

SIZE = 5000


def reads(folder, name, genome, depth, seed, **options):
    source = write_fasta(folder / f"{name}.fa", genome=genome)
    made = adnars.simulate_library(
        source, output=folder / name, depth=depth, format="single", cycles=150, seed=seed, **options
    )
    return shutil.move(made.files[0], folder / f"{name}.fq.gz")


def joined(path, *parts):
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    return path


def called(sample, suffix="consensus.fa"):
    return read_fasta(sample.folder / f"{sample.name}.{suffix}")[0].sequence


def ran(result):
    return {
        one.name: {step.stage for step in one.steps if step.state != "reused"}
        for one in result.samples
    }


class Dig:
    """One stretch of the species is so far from the reference that no read maps inside it."""

    def __init__(self, folder):
        self.folder, self.random = folder, np.random.default_rng(3)
        self.bases = random_genome(self.random, SIZE)
        self.reference = write_fasta(folder / "reference.fa", mt=self.bases)
        species = mutated(self.random, self.bases, 300)
        self.species = (
            species[:2000] + mutated(self.random, species[2000:2100], 65) + species[2100:]
        )
        self.truth = {}
        self.files = [self.add(f"bone{number}", self.species) for number in range(6)]

    def add(self, name, ancestor, changes=3):
        self.truth[name] = mutated(self.random, ancestor, changes)
        return reads(self.folder, name, self.truth[name], 4, len(self.truth))

    def run(self, output, *more, **options):
        return adnars.run_pipeline(
            *self.files, *more, reference=self.reference, output=output, **options
        )


@pytest.fixture(scope="module")
def dig(tmp_path_factory):
    dig = Dig(tmp_path_factory.mktemp("dig"))
    dig.output = tmp_path_factory.mktemp("out")
    dig.result = dig.run(dig.output)
    return dig


def test_mapping_again_closes_a_hole_and_keeps_the_coordinates(dig, tmp_path):
    def wrong(result):
        return np.mean([wrong_bases(called(one), dig.truth[one.name]) for one in result.samples])

    def depth_in_hole(result):
        tables = (one.folder / f"{one.name}.consensus.sites.tsv" for one in result.samples)
        return np.mean([np.loadtxt(one, skiprows=1, usecols=3)[2030:2070] for one in tables])

    alone = dig.run(tmp_path, share=False)
    assert wrong(dig.result) < 2 and wrong(alone) > 20
    assert depth_in_hole(alone) < 1 and depth_in_hole(dig.result) > 2.5
    table = read_columns(dig.output / "bone0" / "bone0.consensus.sites.tsv", reference="S1")
    assert table["reference"].tobytes().decode() == dig.bases
    assert not (tmp_path / "bone0" / "joint").exists()


def test_a_new_sample_redoes_only_its_own_species(dig):
    assert not any(ran(dig.run(dig.output, dry_run=True)).values())
    assert not any(ran(dig.run(dig.output)).values())
    stranger = dig.add("stranger", mutated(dig.random, dig.bases, 300))
    assert [name for name, stages in ran(dig.run(dig.output, stranger)).items() if stages] == [
        "stranger"
    ]
    twin = dig.add("twin", dig.truth["bone2"], 0)
    result = dig.run(dig.output, stranger, twin)
    redone = ran(result)
    assert not redone["stranger"] and "consensus" in redone["bone0"]
    assert not redone["bone0"] & {"merge", "damage"}
    assert result.genomes.same_line == [("bone2", "twin")]
    assert "bone2 and twin" in result.report.read_text()


def test_a_cluster_gives_the_same_genomes(dig, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, dashboard_address=None
    ) as cluster:
        remote = dig.run(tmp_path / "remote", scheduler=cluster.scheduler_address)
    local = dig.run(tmp_path / "local", threads=1)
    assert remote.genomes.alignment.read_text() == local.genomes.alignment.read_text()


def test_a_plan_and_a_sample_of_reads_beside_a_bam(dig, tmp_path):
    assert all(
        "consensus" in stages for stages in ran(dig.run(tmp_path / "o", dry_run=True)).values()
    )
    assert not (tmp_path / "o").exists()
    table = tmp_path / "samples.tsv"
    bam = shutil.copy(dig.output / "bone0" / "bone0.bam", tmp_path / "old.bam")
    raw = shutil.copy(dig.files[0], tmp_path / "new.fq.gz")
    table.write_text(f"sample\tbam\tr1\nboth\t{bam}\t\nboth\t\t{raw}\n")
    result = dig.run(tmp_path / "o", table)
    assert not result.failed
    both = next(one for one in result.samples if one.name == "both")
    assert wrong_bases(called(both), dig.truth["bone0"]) <= 3


def mammal(random):
    """A fifth from people, but for conserved genes."""
    parts = (RCRS[at : at + 1000].replace("N", "") for at in range(0, 16_000, 1000))
    return "".join(mutated(random, part, 250 if n % 4 else 50) for n, part in enumerate(parts))


def test_people_stay_out_of_an_animal_and_a_clean_one_loses_nothing(tmp_path):
    random = np.random.default_rng(4)
    relative = mammal(random)
    genome, reference = mutated(random, relative, 300), write_fasta(tmp_path / "r.fa", mt=relative)
    own = reads(tmp_path, "clean", genome, 8, 1)
    people = reads(tmp_path, "people", RCRS.replace("N", ""), 25, 2, damage=0, length=70)
    dirty = joined(tmp_path / "dirty.fq.gz", own, people)
    clean, filtered = adnars.run_pipeline(
        own, dirty, reference=reference, output=tmp_path / "o", share=False
    ).samples
    kept = adnars.call_consensus(
        filtered.folder / "dirty.bam", reference=reference, keep_human=True
    )
    assert wrong_bases(kept.contigs[0].sequence.upper(), genome) > 100
    assert wrong_bases(called(filtered), genome) <= wrong_bases(called(clean), genome) + 4
    assert summary(clean.folder / "clean", "consensus")["human_molecules"] <= 2


def test_each_species_is_measured_and_the_ancient_one_is_called(tmp_path):
    random = np.random.default_rng(5)
    genomes = {name: random_genome(random, SIZE) for name in ("cow", "bear", "deer", "hare")}
    parts = [
        reads(tmp_path, "cow", genomes["cow"], 20, 1, damage=0),
        reads(tmp_path, "bear", genomes["bear"], 10, 2),
        reads(tmp_path, "deer", genomes["deer"], 0.1, 3),
    ]
    reference = write_fasta(tmp_path / "zoo.fa", **genomes)
    result = adnars.run_pipeline(
        joined(tmp_path / "soil.fq.gz", *parts), reference=reference, output=tmp_path / "o"
    )
    found = summary(tmp_path / "o" / "soil" / "soil", "species")["species"]
    assert [(one["name"], one["damaged"]) for one in found] == [
        ("cow", False),
        ("bear", True),
        ("deer", None),
    ]
    assert [one["depth"] for one in found] == pytest.approx([20, 10, 0.1], rel=0.05, abs=0.03)
    assert [one["breadth"] for one in found] == pytest.approx([1, 1, 0.1], abs=0.03)
    assert called(result.samples[0]) == genomes["bear"]
    assert "<b>bear</b>" in result.report.read_text()
