"""Neither bwa's index nor its output is taken on trust, and Picard accepts every BAM."""

import gzip
import os
import subprocess

import numpy as np
import pysam
import pytest

import adnars
from libraries import needs, random_genome, write_fasta
from merge.library import Read, reverse_complement, write
from support import adnars as command

pytestmark = needs("bwa")


@pytest.fixture
def contigs():
    random = np.random.default_rng(1)
    return {name: random_genome(random, size) for name, size in (("a", 3001), ("b", 2000))}


def fastq(path, reads, name="r{}"):
    return write(path, [Read(name.format(n), it, "I" * len(it)) for n, it in enumerate(reads)])


def indexed(path):
    subprocess.run(["bwa", "index", path], check=True, capture_output=True)
    return path


def mapped(folder, *reads, genome="g.fa", **options):
    return adnars.map_reads(
        *reads, genome=folder / genome, index_cache=folder / "cache", output=folder / "s", **options
    )


@pytest.mark.parametrize("change", ["added", "renamed", "edited", "masked", "cut", "mixed"])
def test_an_index_of_another_fasta_is_passed_over(contigs, tmp_path, change):
    a, b = contigs.values()
    older = {
        "added": {"a": a},
        "renamed": {"a": a, "c": b},
        "edited": {"a": a, "b": b[::-1]},
        "masked": {"a": a, "b": "N" * 500 + b[500:]},
    }
    genome = indexed(write_fasta(tmp_path / "g.fa", **older.get(change, contigs)))
    if change == "cut":
        os.truncate(f"{genome}.bwt", 1000)
    if change == "mixed":
        indexed(write_fasta(tmp_path / "other.fa", a=a, b=b[::-1]))
        (tmp_path / "other.fa.sa").replace(f"{genome}.sa")
    os.utime(write_fasta(genome, **contigs), (0, 0))
    found = mapped(tmp_path, fastq(tmp_path / "r.fq", [b[100:150]]))
    assert [(it.name, it.reads) for it in found.contigs] == [("a", 0), ("b", 1)]
    assert [notice.code for notice in found.warnings] == ["stale_index"]


@pytest.mark.parametrize("more", range(4))
def test_a_true_index_is_used_whatever_its_age(contigs, tmp_path, more):
    a, b = contigs["a"][: 2093 + more], contigs["b"]
    text = f">a one two\r\n{a[:70].lower()}\r\nNNR{a[70:]}\r\n\n>b\n{b}"
    (tmp_path / "g.fa.gz").write_bytes(gzip.compress(text.encode()))
    indexed(tmp_path / "g.fa.gz").touch()
    found = mapped(tmp_path, fastq(tmp_path / "r.fq", [b[100:150]]), genome="g.fa.gz")
    assert (found.mapped, found.warnings, (tmp_path / "cache").exists()) == (1, [], False)


def test_a_cached_index_that_lost_a_file_is_built_again(contigs, tmp_path):
    write_fasta(tmp_path / "g.fa", **contigs)
    reads = fastq(tmp_path / "r.fq", [contigs["b"][:50]])
    mapped(tmp_path, reads)
    next(tmp_path.glob("cache/*/*/index.sa")).unlink()
    assert mapped(tmp_path, reads).mapped == 1


def test_a_run_maps_again_when_the_index_changes(contigs, tmp_path):
    genome = indexed(write_fasta(tmp_path / "g.fa", **contigs))
    reads = fastq(tmp_path / "r.fq", [contigs["b"][:50]])

    def on_genome():
        (sample,) = adnars.run_pipeline(reads, genome=genome, output=tmp_path / "out").samples
        return [it.state for it in sample.steps if "genome-" in it.prefix.name]

    assert (on_genome(), on_genome()) == (["ran"], ["reused"])
    indexed(genome)
    assert on_genome() == ["ran"]


def awkward_pairs(contigs, folder, names=("SRR1.{}.1", "SRR1.{}.2")):
    """Good ones, then each mate empty, each bridging the contigs, and both."""
    both = "".join(contigs.values())
    starts = [*range(0, 2000, 50), 100, 200, 2976, 2826]
    first = [both[at : at + 50] for at in starts] + [both[2970:3020], ""]
    second = [reverse_complement(both[at + 150 : at + 200]) for at in starts]
    second += [reverse_complement(both[2980:3030]), ""]
    first[40] = second[41] = ""
    return [
        fastq(folder / f"r{n}.fq", *it)
        for n, it in enumerate(zip((first, second), names, strict=True), 1)
    ]


@pytest.mark.parametrize(
    "names", [("SRR1.{}.1", "SRR1.{}.2"), ("r{}/1", "r{}/3"), ("r{}/1:AC", "r{}/2:GT")]
)
def test_pairs_of_any_name_or_with_an_empty_mate_go_through(contigs, tmp_path, names):
    write_fasta(tmp_path / "g.fa", **contigs)
    found = mapped(tmp_path, *awkward_pairs(contigs, tmp_path, names))
    assert (found.reads, found.mapped, found.properly_paired) == (92, 84, 80)
    with pysam.AlignmentFile(found.bam) as bam:
        reads = list(bam)
    assert len({read.query_name for read in reads}) == 46
    assert not any(read.mapping_quality or read.cigartuples for read in reads if read.is_unmapped)


def test_a_short_output_is_refused(contigs, tmp_path):
    genome = indexed(write_fasta(tmp_path / "g.fa", **contigs))
    real = f'PATH="{os.environ["PATH"]}"'
    (tmp_path / "bwa").write_text(
        f'#!/bin/sh\n{real}\n[ "$1" = samse ] || exec bwa "$@"\nbwa "$@" | sed \'$d\'\n'
    )
    (tmp_path / "bwa").chmod(0o755)
    words = [
        "map",
        fastq(tmp_path / "r.fq", ["ACGT" * 9] * 3),
        "--genome",
        genome,
        "-o",
        tmp_path / "s",
    ]
    done = command(*words, env=os.environ | {"PATH": str(tmp_path)}, expect=1)
    assert "gave 2 records for the 3 reads" in done.stderr and not (tmp_path / "s.bam").exists()


@needs("PicardCommandLine")
def test_picard_accepts_every_bam(contigs, tmp_path):
    genome, out = write_fasta(tmp_path / "g.fa", **contigs), tmp_path / "out"
    pairs = awkward_pairs(contigs, tmp_path)
    singles = fastq(
        tmp_path / "single.fq", [contigs["a"][-25:] + contigs["b"][:25], "", contigs["b"][:40]]
    )
    on_genome = {"genome": genome, "index_cache": tmp_path / "cache", "sample": "s"}
    adnars.remove_duplicates(
        adnars.map_reads(*pairs, output=tmp_path / "pairs", **on_genome).bam,
        adnars.map_reads(singles, output=tmp_path / "singles", **on_genome).bam,
        output=out / "bwa",
        mark=True,  # so that it holds all their records
    )
    adnars.map_reads(*pairs, reference=genome, output=out / "own")
    adnars.merge_reads(*pairs, format="bam", output=out / "merge")
    (tmp_path / "sheet.csv").write_text("Name,Index1\ns,ACGTAC\n")
    index = fastq(tmp_path / "i1.fq", ["ACGTAC"] * 45 + ["TTTTTT"], "SRR1.{}.3")
    adnars.demultiplex(
        *pairs, index1=index, samples=tmp_path / "sheet.csv", format="bam", output=out / "demux"
    )
    adnars.simulate_library(depth=2, contamination=0.2, output=out / "mt")
    adnars.profile_damage(out / "mt.bam", rescale=True, output=out / "mt")
    bams = list(out.glob("*.bam"))
    assert len(bams) == 7
    # Most of its time goes on starting Java, which this halves.
    brief = os.environ | {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
    for bam in bams:
        words = ["PicardCommandLine", "ValidateSamFile", "-I", bam]
        done = subprocess.run(words, capture_output=True, text=True, check=False, env=brief)
        assert "No errors found" in done.stdout, (bam.name, done.stdout, done.stderr[-500:])
