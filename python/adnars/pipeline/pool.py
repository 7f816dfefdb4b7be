"""Takes a pool through base calling and demultiplexing, to its samples' reads."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adnars.formats.sample_sheet import read_sample_sheet
from adnars.formats.sample_table import Entry
from adnars.pipeline.inputs import Pool
from adnars.pipeline.result import SampleResult
from adnars.pipeline.settings import Settings
from adnars.pipeline.steps import Steps

POOLS = "_pools"


@dataclass(frozen=True)
class Demultiplexed:
    result: SampleResult
    entries: list[Entry]


def process_pool(pool: Pool, folder_name: str, settings: Settings, threads: int) -> Demultiplexed:
    folder, entries = settings.output / POOLS / folder_name, []
    prefix = folder / folder_name

    def work(steps: Steps) -> None:
        files = pool.files
        if pool.run_folder is not None:
            called = steps.run("basecall", prefix, pool.run_folder)
            parts = called["files"] if called else ["r1"]
            files = {part: Path(f"{prefix}.{part}.fq.gz") for part in parts}
        reads = [files[part] for part in ("r1", "r2") if part in files]
        sheet = read_sample_sheet(pool.sheet, settings.stages.get("demux", {}).get("name_column"))
        options: dict[str, Any] = {
            "index1": files.get("i1"),
            "index2": files.get("i2"),
            "umi_reads": files.get("umi"),
            "lane": pool.lane,
        }
        if (
            split := steps.run(
                "demux", folder / "samples" / folder_name, *reads, samples=pool.sheet, **options
            )
        ) is None:
            for number, name in enumerate(dict.fromkeys(row.sample for row in sheet.rows)):
                planned = tuple(folder / f"planned{number}.r{mate}" for mate in range(len(reads)))
                entries.append(Entry(name, None, None, planned))
            return
        for sample in split["samples"]:
            if sample["files"]:
                entries.append(Entry(sample["name"], None, None, tuple(map(Path, sample["files"]))))

    return Demultiplexed(Steps(folder, settings, threads).carry_out(pool.name, work), entries)
