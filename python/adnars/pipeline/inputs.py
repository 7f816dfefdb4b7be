"""The user's files, folders and tables as samples, and as pools to be demultiplexed."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from adnars import progress
from adnars.errors import InputError
from adnars.formats.kinds import first_reads, kind_of, stem_of
from adnars.formats.sample_table import Entry, read_sample_table
from adnars.pipeline.folders import files_in
from adnars.pipeline.read_sets import ReadSet, read_sets
from adnars.pipeline.sample_names import Named, name_samples
from adnars.wording import in_columns, some_names

MAX_SAMPLES = 20_000
_LONGEST_NAME = 80
_RESERVED = {
    "report.html",
    "summary.tsv",
    "summary.run.json",
    "adnars_mqc.json",
    "genomes.fa",
    "genomes.pairs.tsv",
}


@dataclass(frozen=True)
class Pool:
    """Reads of many samples: a run folder, or files by their part, as a `ReadSet` has them."""

    name: str
    sheet: Path
    files: dict[str, Path]
    run_folder: Path | None = None
    lane: int | None = None


@dataclass(frozen=True)
class Sample:
    name: str
    folder_name: str
    entries: list[Entry]


def gather(
    inputs: Sequence[Path], sheet: Path | None, output: Path
) -> tuple[list[Pool], list[Entry]]:
    """With a `sheet`, the files of reads are pools. What was made of them all is told at once."""
    pools, entries, loose, notes = [], [], [], []
    for path in inputs:
        if (path / "RunInfo.xml").exists():
            if not (own := sheet or path / "SampleSheet.csv").exists():
                raise InputError(f"{own}: no such file; give the run's sample sheet with --samples")
            pools.append(Pool(path.name, own, {}, run_folder=path))
        elif path.is_dir():
            files, unsearched = files_in(path, output)
            loose += files
            notes += unsearched
        elif not path.is_file():
            raise InputError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
        elif kind_of(path) == "other":
            table = read_sample_table(path)
            entries += table.entries
            notes += [notice.message for notice in table.warnings]
        else:
            loose.append(path)
    loose = list(dict.fromkeys(loose))
    reads = dict.fromkeys(path for path in loose if kind_of(path) != "alignments")
    sets = [ReadSet(stem_of(path), "", {"r1": path}) for path in loose if path not in reads]
    order = {path: at for at, path in enumerate(loose)}
    sets += sorted(read_sets(reads), key=lambda one: order[one.files["r1"]])
    named = name_samples(sets, {entry.sample for entry in entries})
    for one in named:
        if sheet is not None:
            pools.append(Pool(one.sample, sheet, one.files, lane=int(one.lane or 0) or None))
        else:
            entries.append(_entry(one))
    if sheet is None and (apart := dict.fromkeys(it.sample for it in named if it.is_namesake)):
        notes.append(f"Named alike, and kept apart: {some_names(list(apart))}. A table joins them.")
    progress.tell([*notes, *_listing(pools, entries)])
    return pools, entries


def _entry(one: Named) -> Entry:
    mates = tuple(one.files[part] for part in ("r1", "r2") if part in one.files)
    # One sample has one index, so an index read that varies holds its UMIs.
    indices = (one.files[part] for part in ("i1", "i2") if part in one.files)
    umis = one.files.get("umi") or next((it for it in indices if first_reads(it).are_umis), None)
    return Entry(one.sample, None, one.lane, mates, umi_reads=umis)


def _listing(pools: list[Pool], entries: list[Entry]) -> list[str]:
    table = [["sample", "library", "lane", "files"]]
    for pool in pools:
        files = [f"{path.name} ({part})" for part, path in pool.files.items()] or ["a run folder"]
        table.append([f"those of {pool.sheet.name}", "", str(pool.lane or ""), " + ".join(files)])
    for entry in entries:
        files = [path.name for path in entry.files]
        files += [f"{entry.umi_reads.name} (umi)"] if entry.umi_reads else []
        table.append([entry.sample, entry.library or "", entry.lane or "", " + ".join(files)])
    return in_columns(table)


def as_samples(entries: Iterable[Entry]) -> list[Sample]:
    by_name, seen = defaultdict(list), set()
    for entry in entries:
        by_name[entry.sample].append(entry)
        for path in entry.files:
            if path.resolve() in seen:
                raise InputError(
                    f"{path}: this file is given twice, the second time for {entry.sample}"
                )
            seen.add(path.resolve())
    if len(by_name) > MAX_SAMPLES:
        raise InputError(f"{len(by_name):,} samples are over the limit of {MAX_SAMPLES:,}")
    folders = folder_names(list(by_name))
    return [
        Sample(name, folder, own)
        for (name, own), folder in zip(by_name.items(), folders, strict=True)
    ]


def folder_names(names: Sequence[str]) -> list[str]:
    """The name itself where that is safe on any file system and in any tool, else a stand-in."""
    taken, folders = set(_RESERVED), []
    for name in names:
        folder = re.sub(r"[^A-Za-z0-9._+-]+", "_", name).strip("._+-")[:_LONGEST_NAME]
        while folder != name or folder.casefold() in taken:
            mark = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]
            name = folder = f"{folder or 'sample'}-{mark}"
        taken.add(folder.casefold())
        folders.append(folder)
    return folders
