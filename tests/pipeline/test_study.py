"""A multiplexed study in one command: locally, after a kill, and on Dask."""

import csv
import json
import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from adnars.errors import AdnarsError
from adnars.formats.fasta import read_fasta
from adnars.pipeline.executors import Job, executor
from libraries import wrong_bases
from support import COMMAND
from support import adnars as command

PATIENCE = 240


def results(folder):
    """Every file but those that name the folder."""
    endings = (".fa", ".vcf", ".tsv", ".bam", ".prof", ".html", ".fq.gz")
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*")
        if path.name.endswith(endings)
    }


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start(stack, *words):
    process = stack.enter_context(
        subprocess.Popen(
            list(map(str, words)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
    )
    stack.callback(process.kill)
    return process


def finished(folder):
    return len(list(folder.glob("*/*.mito.json")))


def test_each_sample_gets_its_own_genome_and_share(study):
    local_run = study.local_run
    with local_run.table.open() as file:
        rows = {row["sample"]: row for row in csv.DictReader(file, delimiter="\t")}
    assert list(rows) == list(study.truth)
    assert not local_run.failed
    held = wrong = 0
    for name, truth in study.truth.items():
        (genome,) = read_fasta(local_run.table.parent / name / f"{name}.endogenous.fa")
        wrong += wrong_bases(genome.sequence, truth.genomes[0].sequence)
        assert genome.sequence.count("N") < 30
        assert float(rows[name]["contamination"]) == pytest.approx(truth.contamination, abs=0.06)
        assert float(rows[name]["duplication_rate"]) == pytest.approx(0.1, abs=0.025)
        held += (
            float(rows[name]["contamination_low"])
            <= truth.contamination
            <= float(rows[name]["contamination_high"])
        )
    assert held >= 21
    assert wrong <= 2


def test_a_killed_run_resumes_to_identical_results(small_study, tmp_path):
    words = ["run", *small_study.reads, "--samples", small_study.sheet, "-t", 2, "-o", tmp_path]
    with ExitStack() as stack:
        run = start(stack, COMMAND, *words)
        wait_for(lambda: finished(tmp_path) >= 2)
        run.send_signal(signal.SIGSTOP)
        assert "another adnars run" in command(*words, expect=1).stderr
    assert not (tmp_path / "summary.tsv").exists()
    with ExitStack() as stack:
        run = start(stack, COMMAND, *words)
        wait_for(lambda: finished(tmp_path) >= 4)
        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE) == 130
    command(*words)
    assert results(tmp_path) == results(small_study.local_run.table.parent)
    assert not list(tmp_path.rglob(".adnars-partial-*"))
    samples = json.loads((tmp_path / "summary.run.json").read_text())["samples"]
    assert {step["state"] for step in samples[0]["steps"]} == {"reused"}
    assert {step["state"] for step in samples[-1]["steps"]} == {"ran"}


def start_cluster(stack, folder, workers):
    """Its address, and the processes of its scheduler and its workers."""
    pytest.importorskip("distributed")
    dask, contact = [COMMAND.with_name("python"), "-m", "dask"], folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = start(stack, *dask, "scheduler", *local, "--port", 0, "--scheduler-file", contact)
    wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    worker = [*dask, "worker", address, *local, "--nthreads", 1, "--no-nanny"]
    return address, scheduler, [start(stack, *worker) for _ in range(workers)]


def test_dask_gives_the_same_results_though_a_worker_dies(small_study, tmp_path):
    output = tmp_path / "out"
    words = ["run", *small_study.reads, "--samples", small_study.sheet, "-o", output]
    with ExitStack() as stack:
        address, _, workers = start_cluster(stack, tmp_path, 2)
        run = start(stack, COMMAND, *words, "--scheduler", address)
        wait_for(lambda: finished(output) >= 2)
        workers[0].kill()
        assert finished(output) < len(small_study.truth)
        assert run.wait(PATIENCE) == 0
    assert results(output) == results(small_study.local_run.table.parent)


def test_a_scheduler_that_dies_gets_one_message(small_study, tmp_path):
    output = tmp_path / "out"
    words = ["run", *small_study.reads, "--samples", small_study.sheet, "-o", output]
    with ExitStack() as stack, ThreadPoolExecutor(1) as background:
        address, scheduler, _ = start_cluster(stack, tmp_path, 1)
        run = background.submit(command, *words, "--scheduler", address, expect=1)
        wait_for(lambda: finished(output) >= 1)
        scheduler.kill()
        (message,) = run.result(PATIENCE).stderr.splitlines()
    assert "the Dask scheduler went away" in message
    assert not (output / "summary.tsv").exists()


def test_a_scheduler_may_die_as_it_hands_over_a_result(tmp_path):
    with ExitStack() as stack:
        address, scheduler, _ = start_cluster(stack, tmp_path, 1)
        process_id = scheduler.pid

        class Fatal:
            def __reduce__(self):
                # A worker pickles a result only when the scheduler asks for it.
                os.kill(process_id, signal.SIGKILL)
                return int, ()

        with executor(address, 1) as execute, pytest.raises(AdnarsError, match="went away"):
            execute([Job(lambda _: Fatal(), str)])


def test_a_scheduler_may_die_between_two_rounds_of_jobs(tmp_path):
    with ExitStack() as stack:
        address, scheduler, _ = start_cluster(stack, tmp_path, 1)
        with executor(address, 1) as execute:
            assert execute([Job(str, str)]) == ["1"]
            with pytest.raises(FileNotFoundError):
                execute([Job(lambda _: (tmp_path / "absent").stat(), str)])
            scheduler.kill()
            scheduler.wait()
            # The first round may start before the client notices; the others meet it reconnecting.
            for _ in range(3):
                with pytest.raises(AdnarsError, match="went away"):
                    execute([Job(str, str)])
