"""Runs the `bwa` on the PATH."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from adnars import progress
from adnars._core import chunks as core
from adnars.errors import AdnarsError, InputError

_POLL_SECONDS = 0.1


def program() -> str:
    if (found := shutil.which("bwa")) is None:
        raise AdnarsError("--genome needs the program bwa on the PATH; install the package `bwa`")
    return found


def version() -> str:
    usage = subprocess.run([program()], capture_output=True, text=True, check=False).stderr
    found = re.search(r"^Version: (\S+)", usage, re.M)
    return found[1] if found else "unknown"


@contextmanager
def _running(
    words: list[object], log: Path, stdout: IO[bytes] | int
) -> Iterator["subprocess.Popen[bytes]"]:
    """It does not outlive the block, and its failure is the block's."""
    with (
        log.open("wb") as messages,
        subprocess.Popen(
            [program(), *map(str, words)], stdin=subprocess.DEVNULL, stdout=stdout, stderr=messages
        ) as process,
    ):
        try:
            yield process
        except InputError:
            # Output that stops short is best explained by the program itself.
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
            if not process.returncode:
                raise
        finally:
            process.kill()
    if process.returncode:
        last = log.read_text(errors="replace").strip().rpartition("\n")[2]
        cause = (
            f"signal {-process.returncode}, perhaps for lack of memory"
            if process.returncode < 0
            else last
        )
        raise AdnarsError(f"bwa {words[0]} failed: {cause}")


def run(
    words: list[object], output: Path, log: Path, watch: Callable[[], Any] = lambda: None
) -> None:
    with output.open("wb") as file, _running(words, log, file) as process:
        while process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
            watch()
            progress.report(0)


@dataclass(frozen=True)
class Chunk:
    reads: list[Path]
    """One file, or a pair."""
    count: int
    """The reads in them."""
    bam: Path
    index: Path
    options: list[str]
    read_group: str
    mapped_only: bool
    threads: int
    label: str

    def align(self) -> None:
        progress.announce(f"Mapping {self.label}")
        with tempfile.TemporaryDirectory(dir=self.bam.parent) as name:
            log, bam = Path(name, "log"), Path(name, "bam")
            hits = [Path(name, f"{mate}.sai") for mate in range(len(self.reads))]
            for reads, sai in zip(self.reads, hits, strict=True):
                run(["aln", "-t", self.threads, *self.options, self.index, reads], sai, log)
            command = "sampe" if len(hits) == 2 else "samse"
            group = "@RG\\tID:" + self.read_group.replace("\\", "\\\\")
            words = [command, "-r", group, self.index, *hits, *self.reads]
            with _running(words, log, subprocess.PIPE) as process:
                assert process.stdout is not None
                pipe = Path(f"/dev/fd/{process.stdout.fileno()}")
                records = core.pack(pipe, bam, self.mapped_only, self.threads)
                process.wait()
            if records != self.count:
                raise AdnarsError(
                    f"bwa {command} gave {records:,} records for the {self.count:,} reads of "
                    f"{self.label}; check the disk's room and the program, and run this again"
                )
            bam.replace(self.bam)
