"""`--genome`: bwa's own alignments, in chunks that survive a kill and spread over workers."""

import os
import subprocess
import time
from types import SimpleNamespace

import numpy as np
import pysam
import pytest

import adnars
from libraries import mutated, needs, random_genome, write_fasta
from support import COMMAND
from support import adnars as command

pytestmark = needs("bwa")
COMPLEMENT = str.maketrans("ACGT", "TGCA")


def write_fastq(path, reads):
    path.write_text(
        "".join(f"@r{n}\n{read}\n+\n{'I' * len(read)}\n" for n, read in enumerate(reads))
    )
    return path


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """Reads of all lengths, from none to too many changes away, and half of them foreign."""
    folder, random = tmp_path_factory.mktemp("genome"), np.random.default_rng(0)
    contigs = {name: random_genome(random, 30_000) for name in ("one", "two")}
    both, foreign = "".join(contigs.values()), random_genome(random, 60_000)
    sources = [both, mutated(random, both, 3000), foreign, foreign]
    starts = random.integers(59_000, size=20_000)
    reads = [sources[n % 4][start : start + 25 + n % 37] for n, start in enumerate(starts)]
    pairs = [both[start : start + 200] for start in starts[:300] if abs(start - 29_900) > 100]
    return SimpleNamespace(
        genome=write_fasta(folder / "genome.fa", **contigs),
        reads=write_fastq(folder / "reads.fq", reads),
        few=write_fastq(folder / "few.fq", reads[:2000]),
        mates=[
            write_fastq(folder / "r1.fq", [bases[:50] for bases in pairs]),
            write_fastq(
                folder / "r2.fq", [bases[-50:].translate(COMPLEMENT)[::-1] for bases in pairs]
            ),
        ],
        cache=folder / "cache",
    )


def records(path):
    with pysam.AlignmentFile(path) as file:
        return sorted(read.to_string().replace("\tRG:Z:s", "") for read in file)


@pytest.mark.parametrize("paired", [False, True])
def test_the_alignments_are_those_of_bwa(world, tmp_path, paired):
    reads = world.mates if paired else [world.few]
    (tmp_path / "g.fa").write_bytes(world.genome.read_bytes())
    hits = " ".join(f"<(bwa aln -n 0.01 -o 2 -l 1024 g.fa {path})" for path in reads)
    pairing, files = "sampe" if paired else "samse", " ".join(map(str, reads))
    script = f"bwa index g.fa && bwa {pairing} g.fa {hits} {files} > theirs.sam"
    subprocess.run(["bash", "-c", script], cwd=tmp_path, check=True, capture_output=True)
    found = adnars.map_reads(
        *reads, genome=tmp_path / "g.fa", index_cache=tmp_path / "unused", output=tmp_path / "s"
    )
    assert records(found.bam) == records(tmp_path / "theirs.sam")
    assert not (tmp_path / "unused").exists()
    with pysam.AlignmentFile(found.bam) as file:
        assert (found.reads, found.mapped) == (file.mapped + file.unmapped, file.mapped)
        depths = sum(map(np.array, file.count_coverage("two", quality_threshold=0)))
    assert found.contigs[1].depth == pytest.approx(depths.mean(), rel=0.001)
    assert found.contigs[1].breadth == pytest.approx((depths > 0).mean(), rel=0.001)


def test_an_index_is_built_once_from_a_file_as_windows_saves_it(world, tmp_path):
    saved = tmp_path / "saved.fa"
    saved.write_text(world.genome.read_text(), "utf-16", newline="\r\n")

    def mapped(genome):
        options = {"genome": genome, "index_cache": tmp_path / "cache", "mapped_only": True}
        return adnars.map_reads(world.few, output=tmp_path / "s", **options).bam.read_bytes()

    first = mapped(saved)
    (built,) = tmp_path.glob("cache/*/*/index.bwt")
    made = built.stat().st_mtime_ns
    assert first == mapped(saved) == mapped(world.genome)
    assert built.stat().st_mtime_ns == made


def test_a_killed_mapping_resumes_to_the_same_bam(world, tmp_path):
    def words(folder, threads):
        options = ["--genome", world.genome, "--index-cache", world.cache, "--chunk-size", 1000]
        return ["map", world.reads, *options, "-t", threads, "-o", tmp_path / folder / "s"]

    def saved():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("killed/.*/[0-9]*.bam")}

    command(*words("whole", 2))
    with subprocess.Popen([COMMAND, *map(str, words("killed", 1))]) as process:
        while not saved() and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    done = len(saved())
    chunks = len(list(tmp_path.glob("killed/.*/*.single.fq.gz")))
    assert 0 < done < chunks and not (tmp_path / "killed" / "s.bam").exists()

    (tmp_path / "bwa").write_text(
        f'#!/bin/sh\necho $1 >> {tmp_path}/calls\nPATH="{os.environ["PATH"]}" exec bwa "$@"\n'
    )
    (tmp_path / "bwa").chmod(0o755)
    command(*words("killed", 2), env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert (tmp_path / "calls").read_text().split().count("aln") == chunks - done
    assert len({(tmp_path / name / "s.bam").read_bytes() for name in ("whole", "killed")}) == 1
    assert not list(tmp_path.glob("killed/.*chunks"))


def test_one_sample_spreads_over_dask_workers(world, tmp_path):
    distributed = pytest.importorskip("distributed")

    def run(name, **more):
        options = {"genome": world.genome, "index_cache": world.cache, **more}
        result = adnars.run_pipeline(
            world.reads, output=tmp_path / name, options={"map": {"chunk_size": 1000}}, **options
        )
        assert not result.failed
        return records(tmp_path / name / "reads" / "reads.genome.bam"), result.table.read_text()

    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    )
    with (
        cluster,
        distributed.Client(cluster) as client,
        distributed.get_task_stream(client) as stream,
    ):
        spread = run("spread", scheduler=cluster.scheduler_address)
    assert len({task["worker"] for task in stream.data if "align" in str(task["key"])}) == 2
    assert spread == run("local")


@pytest.mark.parametrize("reads", ["", "@empty\n\n+\n\n"])
def test_no_reads_is_a_result(world, tmp_path, reads):
    (tmp_path / "a.fq").write_text(reads)
    found = adnars.map_reads(
        tmp_path / "a.fq", genome=world.genome, index_cache=world.cache, output=tmp_path / "s"
    )
    assert (found.mapped, [contig.name for contig in found.contigs]) == (0, ["one", "two"])


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        (["--genome", "none.fa"], 1, "none.fa: no such file"),
        (["--genome", "cut.fq"], 1, "this is not FASTA"),
        (["--genome", "GENOME"], 1, "cut.fq"),
        (["--genome", "GENOME", "--bwa-options", "-f cut.fq"], 2, "--bwa-options must be like"),
        (["--genome", "GENOME", "--linear"], 2, "--linear does not go with --genome"),
        ([], 2, "--index-cache needs --genome"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(world, tmp_path, words, code, cause):
    (tmp_path / "cut.fq").write_text("@a\nACGT\n+\nIIII\n@b\nACGT\n+\nII")
    words = [world.genome if word == "GENOME" else word for word in words]
    done = command(
        "map",
        "cut.fq",
        *words,
        "--index-cache",
        world.cache,
        "-o",
        "out/s",
        cwd=tmp_path,
        expect=code,
    )
    assert cause in done.stderr and len(done.stderr.splitlines()) == 1
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "needs the program bwa"),
        ('[ "$1" = samse ] && { echo "no room" >&2; exit 1; }', "bwa samse failed: no room"),
    ],
)
def test_a_missing_or_failing_bwa_is_named(world, tmp_path, script, cause):
    if script:
        (tmp_path / "bwa").write_text(
            f'#!/bin/sh\n{script}\nPATH="{os.environ["PATH"]}" exec bwa "$@"\n'
        )
        (tmp_path / "bwa").chmod(0o755)
    words = [
        "map",
        world.few,
        "--genome",
        world.genome,
        "--index-cache",
        world.cache,
        "-o",
        tmp_path / "s",
    ]
    assert cause in command(*words, env=os.environ | {"PATH": str(tmp_path)}, expect=1).stderr
    assert not (tmp_path / "s.bam").exists()
