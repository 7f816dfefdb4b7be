"""Whatever stops a command, it leaves nothing that looks whole and is not, and loses no input."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from adnars import data
from adnars.cli import COMMANDS
from support import COMMAND, adnars

PARTIAL = ".adnars-partial-"
# The signal arrives when the files are written and the first is about to move into place.
SIGNALLED = """
import os, sys
from adnars.cli import main

def send(event, arguments, signals=[int(sys.argv.pop(1))]):
    if event == "os.rename" and str(arguments[0]).endswith(".partial") and signals:
        os.kill(os.getpid(), signals.pop())

sys.addaudithook(send)
main()
"""


def files(folder):
    """Those that a user sees, with their sizes."""
    return {
        str(path.relative_to(folder)): path.stat().st_size
        for path in folder.rglob("*")
        if path.is_file() and "/." not in f"/{path.relative_to(folder)}"
    }


def assert_only_whole_files(folder, job):
    whole = files(job.whole)
    for name, size in files(folder).items():
        # These name their own folder, so their sizes differ.
        if name.endswith(".json"):
            json.loads((folder / name).read_text())
        elif name.endswith(("libraries.tsv", "methods.txt", "samples.janno")):
            # These tell of the steps that succeeded.
            assert (folder / name).read_text().endswith("\n"), name
        elif not name.endswith((".html", "summary.tsv")):
            assert size == whole[name], name


def the_message(errors):
    (line,) = errors.strip().splitlines()
    assert line.startswith("adnars: error: ")
    assert PARTIAL not in line
    return line


def start(words, launcher=(COMMAND,), **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.Popen([*launcher, *map(str, words)], **options)


def test_a_full_disk(job, tmp_path):
    room = max(size for name, size in files(job.whole).items() if "report" not in name) // 2

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    # Under the limit Python would leave cut files in its own cache.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = adnars(*job.words(tmp_path), expect=1, preexec_fn=fill_disk, env=environment)
    assert "cannot write" in the_message(done.stderr)
    assert_only_whole_files(tmp_path, job)
    # `report` makes its folder, as the others make their prefix's.
    folder = tmp_path / "x" if job.command == "report" else tmp_path
    assert job.command == "run" or not list(folder.iterdir())


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL], ids=lambda sent: sent.name)
def test_a_signal_at_the_last_moment(job, tmp_path, sent):
    process = start(job.words(tmp_path), [sys.executable, "-c", SIGNALLED, str(sent.value)])
    _, errors = process.communicate(timeout=60)
    # `run` keeps the stages that it has finished, to resume from.
    assert job.command == "run" or not files(tmp_path)
    assert_only_whole_files(tmp_path, job)
    if sent == signal.SIGINT:
        assert (process.returncode, the_message(errors)) == (130, "adnars: error: interrupted")
        assert not list(tmp_path.rglob(f"{PARTIAL}*"))
    else:
        assert process.returncode == -sent


@pytest.mark.parametrize(
    ("command", "sent"),
    [
        ("demux", signal.SIGINT),
        ("merge", signal.SIGTERM),
        ("map", signal.SIGHUP),
        ("dedup", signal.SIGINT),
    ],
)
def test_a_signal_while_a_pipe_is_silent(inputs, tmp_path, command, sent):
    source, *options = inputs[command]
    with start([command, "-", *options, "-o", tmp_path / "x"], stdin=subprocess.PIPE) as process:
        os.write(process.stdin.fileno(), source.read_bytes()[:2000])
        while not list(tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.01)
        time.sleep(0.1)
        process.send_signal(sent)
        assert process.wait(timeout=20) == 130
        assert "interrupted" in the_message(process.stderr.read())
    assert not list(tmp_path.iterdir())


def test_a_late_kill_leaves_none_from_an_earlier_run(inputs, tmp_path):
    words = ["dedup", *inputs["dedup"], "-o", tmp_path / "x"]
    adnars(*words)
    start(words, [sys.executable, "-c", SIGNALLED, str(signal.SIGKILL.value)]).communicate()
    assert not files(tmp_path)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no full device")
def test_a_full_disk_under_standard_output():
    with Path("/dev/full").open("w") as full:
        _, errors = start(["--version"], stdout=full).communicate()
    assert "cannot write" in the_message(errors)


def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    return os.fdopen(writing)


def test_nobody_reads_the_summary(job, tmp_path):
    with closed_pipe() as pipe:
        _, errors = start(job.words(tmp_path), stdout=pipe).communicate(timeout=60)
    assert all(line.startswith("warning: ") for line in errors.splitlines())
    assert files(tmp_path).keys() == files(job.whole).keys()
    assert_only_whole_files(tmp_path, job)


@pytest.mark.parametrize("words", [["merge"], ["demux", "--format", "bam"]], ids=" ".join)
def test_nobody_reads_the_reads(inputs, words):
    with closed_pipe() as pipe:
        process = start([*words, *inputs[words[0]], "-o", "-"], stdout=pipe)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 1
    assert "cannot write standard output" in the_message(errors)


@pytest.mark.parametrize(
    "job", sorted(COMMANDS.keys() - {"run", "report", "basecall"}), indirect=True
)
def test_an_output_that_names_an_input(job, tmp_path):
    whole = files(job.whole)
    source = shutil.copy(job.source, tmp_path / max(whole, key=whole.get))
    done = adnars(*job.words(tmp_path, source), expect=1)
    assert "is an input" in the_message(done.stderr)
    assert list(tmp_path.iterdir()) == [source]
    assert source.read_bytes() == job.source.read_bytes()


@pytest.mark.parametrize(
    ("command", "option", "name"),
    [("run", "--reference", "x/summary.tsv"), ("basecall", "--control", "x.basecall.json")],
)
def test_an_output_that_names_an_options_file(inputs, tmp_path, command, option, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    original = data.RCRS if command == "run" else data.PHIX
    given = shutil.copy(original, tmp_path / name)
    done = adnars(command, *inputs[command], option, given, "-o", tmp_path / "x", expect=1)
    assert "is an input" in the_message(done.stderr)
    assert given.read_bytes() == original.read_bytes()


@pytest.mark.parametrize("command", ["dedup", "map"])
def test_an_output_that_is_standard_input(inputs, tmp_path, command):
    source = shutil.copy(inputs["dedup"][0], tmp_path / "x.bam")
    with source.open() as file:
        done = adnars(command, "-", "-o", tmp_path / "x", stdin=file, expect=1)
    assert "is an input" in the_message(done.stderr)


def test_a_terminal_without_unicode_gets_the_summary(inputs, tmp_path):
    latin = os.environ | {"PYTHONIOENCODING": "latin-1"}
    done = adnars("mito", *inputs["mito"], "-o", tmp_path / "x", env=latin, encoding="latin-1")
    assert "95% interval" in done.stdout


@pytest.mark.skipif(sys.platform == "darwin", reason="its file names are always UTF-8")
def test_a_name_that_the_locale_cannot_spell_is_refused_with_its_line(inputs, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("sample,index\nÖtzi,ACGTACGT\n", encoding="utf-8")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    words = [inputs["merge"][0], "--samples", sheet, "-o", tmp_path / "x"]
    done = adnars("demux", *words, env=plain, expect=1)
    assert "sheet.csv, line 2" in the_message(done.stderr)
