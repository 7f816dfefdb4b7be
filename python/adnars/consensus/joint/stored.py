"""A sample's observation on disk, so that a run can resume: arrays, and the indels in a summary."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from adnars.consensus.evidence import Allele, Evidence, Observation
from adnars.consensus.options import Options
from adnars.outputs import Outputs
from adnars.summary import read_summary


@dataclass(frozen=True)
class _Contig:
    name: str
    indels: list[Allele]
    log_ratios: list[float]
    new_indels: list[Allele]


@dataclass(frozen=True)
class _Summary:
    contigs: list[_Contig]


def write_observation(prefix: Path, options: Options, observation: Observation) -> None:
    contigs = [
        _Contig(name, list(one.indels), list(one.indels.values()), one.new_indels)
        for name, one in observation.items()
    ]
    arrays = [array for one in observation.values() for array in (one.guide, one.bases)]
    with Outputs(prefix, [options.bam, options.reference]) as outputs:
        with outputs.path("evidence.npz").open("wb") as file:
            np.savez(file, *arrays)
        outputs.write_summary("evidence", options.given(), _Summary(contigs))


def read_observation(prefix: Path) -> Observation:
    contigs = read_summary(Path(f"{prefix}.evidence.json"))["contigs"]
    with np.load(f"{prefix}.evidence.npz") as arrays:
        return {
            one["name"]: Evidence(
                arrays[f"arr_{2 * number}"],
                arrays[f"arr_{2 * number + 1}"],
                dict(zip((Allele(**it) for it in one["indels"]), one["log_ratios"], strict=True)),
                [Allele(**it) for it in one["new_indels"]],
            )
            for number, one in enumerate(contigs)
        }
