from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import adnars

HAPLOGROUPS = [
    "U5b2b",
    "K1a1b1",
    "D4j",
    "X2b4",
    "L2a1c",
    "J1c3",
    "W3a1",
    "A2",
    "M7b1a1",
    "I2",
    "N1a1a",
    "C1b",
]


@dataclass
class Study:
    reads: list[Path]
    sheet: Path
    truth: dict
    local_run: adnars.PipelineResult


def pooled_study(folder, samples, depth):
    """Raw pairs with adapters and PCR duplicates, and their run on this machine."""
    random, truth, rows = np.random.default_rng(5), {}, []
    for number in range(samples):
        indices = ["".join(random.choice(list("ACGT"), 8)) for _ in range(2)]
        truth[f"bone{number}"] = adnars.simulate_library(
            HAPLOGROUPS[number % 12],
            output=folder / f"bone{number}",
            contaminant="T2b",
            contamination=[0, 0.1, 0.4][number % 3],
            depth=depth,
            library=["double", "single"][number % 2],
            duplication=0.1,
            format="pairs",
            index="+".join(indices),
            seed=number,
        )
        rows.append(",".join([f"bone{number}", *indices]))
    reads = [folder / f"pool_S1_L001_R{mate}_001.fastq.gz" for mate in (1, 2)]
    for mate, path in enumerate(reads):
        path.write_bytes(b"".join(library.files[mate].read_bytes() for library in truth.values()))
    (folder / "sheet.csv").write_text("\n".join(["Sample_ID,index,index2", *rows]))
    run = adnars.run_pipeline(*reads, samples=folder / "sheet.csv", output=folder / "local")
    return Study(reads, folder / "sheet.csv", truth, run)


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return pooled_study(tmp_path_factory.mktemp("study"), samples=24, depth=16)


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    """For runs that are stopped and compared, where accuracy is not at issue."""
    return pooled_study(tmp_path_factory.mktemp("small"), samples=9, depth=3)
