"""One small job for each command, and what it writes when nothing goes wrong."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from adnars import data
from adnars.cli import COMMANDS
from basecall.simulated_run import SimulatedRun
from libraries import simulated
from support import adnars


@dataclass(frozen=True)
class Job:
    command: str
    source: Path
    """Its main input."""
    options: tuple
    whole: Path
    """The folder that an undisturbed run filled."""

    def words(self, folder, source=None):
        threads = () if self.command == "report" else ("-t", 2)
        return [self.command, source or self.source, *self.options, *threads, "-o", folder / "x"]


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """Each command's main input, then its options."""
    folder = tmp_path_factory.mktemp("inputs")
    _, bam = simulated(folder, depth=3)
    _, reads = simulated(folder, name="reads", depth=3, format="single", index="ACGTACGT")
    sheet, panel = folder / "sheet.csv", folder / "panel.txt"
    sheet.write_text("sample,index\none,ACGTACGT\ntwo,TTGGCCAA\n")
    panel.write_text("".join(f"{100 + 120 * site}\tA\t0.3\t+\tC\n" for site in range(300)))
    _, male = simulated(folder, name="male", panel=panel, depth=2)
    run = SimulatedRun(reads="30", clusters=300)
    run.write(folder / "run")
    genome = shutil.copy(data.RCRS, folder)
    adnars("damage", bam, "-o", folder / "summaries" / "bone")
    return {
        "run": (bam,),
        "report": (folder / "summaries",),
        "basecall": (run.folder, "--method", "first-calls"),
        "demux": (reads, "--samples", sheet),
        "merge": (reads,),
        "map": (reads,),
        "identify": (reads, "--species", genome, "--index-cache", folder / "cache"),
        "dedup": (bam,),
        "damage": (bam,),
        "mito": (bam,),
        "consensus": (bam,),
        "sex": (male,),
        "xcontam": (male, "--panel", panel),
        "simulate": (Path(genome),),
    }


@pytest.fixture(params=COMMANDS)
def job(request, inputs, tmp_path_factory):
    source, *options = inputs[request.param]
    whole = tmp_path_factory.getbasetemp() / f"whole-{request.param}"
    job = Job(request.param, source, tuple(options), whole)
    if not whole.exists():
        adnars(*job.words(whole))
    return job
