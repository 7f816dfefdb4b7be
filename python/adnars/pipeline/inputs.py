"""The user's files, folders and tables as samples, and as pools to be demultiplexed."""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from adnars import progress
from adnars.errors import InputError, OptionError
from adnars.formats.kinds import first_reads, kind_of, stem_of
from adnars.formats.sample_table import (
    Entry,
    SampleTable,
    read_data_frame,
    read_sample_table,
    refuse_url,
)
from adnars.pipeline.folders import files_in
from adnars.pipeline.read_sets import ReadSet, read_sets
from adnars.pipeline.sample_names import Named, name_samples
from adnars.pipeline.settings import absolute
from adnars.summary import Notice
from adnars.wording import in_columns, some_names

MAX_SAMPLES = 20_000
_LONGEST_NAME = 80
_RESERVED = {
    "report.html",
    "summary.tsv",
    "summary.run.json",
    "adnars_mqc.json",
    "summary.report.json",
    "libraries.tsv",
    "taxa.tsv",
    "methods.txt",
    "samples.janno",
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

    def is_full_udg(self) -> bool:
        return all(entry.udg == "full" for entry in self.entries)

    def library_tags(self) -> list[str]:
        """For each entry, the `LB` that its reads get."""
        names = [entry.library or self.name for entry in self.entries]
        distinct = list(dict.fromkeys(names))
        return list(
            map(dict(zip(distinct, folder_names(distinct), strict=True)).__getitem__, names)
        )


@dataclass(frozen=True)
class Gathered:
    pools: list[Pool]
    entries: list[Entry]
    warnings: list[Notice]


def flattened(inputs: Iterable[Any]) -> Iterator[Path | SampleTable]:
    """Paths and DataFrames, alone or in lists."""
    for item in inputs:
        if isinstance(item, str | os.PathLike):
            refuse_url(str(item))
            yield absolute(item)
        elif hasattr(item, "columns") and hasattr(item, "to_csv"):
            yield read_data_frame(item)
        elif isinstance(item, Iterable) and not isinstance(item, bytes | Mapping):
            yield from flattened(item)
        else:
            raise OptionError(
                f"an input is a path, a list of paths or a DataFrame, not {type(item).__name__}"
            )


def gather(inputs: Sequence[Path | SampleTable], sheet: Path | None, output: Path) -> Gathered:
    """With a `sheet`, the files of reads are pools. What was made of them all is told at once."""
    pools, tables, loose, notes = [], [], [], []
    for path in inputs:
        if isinstance(path, SampleTable):
            tables.append(path)
        elif (path / "RunInfo.xml").exists():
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
            tables.append(read_sample_table(path))
        else:
            loose.append(path)
    entries = [entry for table in tables for entry in table.entries]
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
    return Gathered(pools, entries, [notice for table in tables for notice in table.warnings])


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
    for name, own in by_name.items():
        if len({entry.is_blank for entry in own if entry.columns.get("type")}) > 1:
            raise InputError(f"{name} is a blank in one row of the table and a sample in another")
    folders = folder_names(list(by_name))
    return [
        Sample(name, folder, own)
        for (name, own), folder in zip(by_name.items(), folders, strict=True)
    ]


def named_blanks(
    patterns: str | Sequence[str], names: Sequence[str], *, strict: bool = True
) -> set[str]:
    """By `--blanks`: names, or patterns like `EB*`, which commas may part."""
    blanks = set()
    for given in [patterns] if isinstance(patterns, str) else patterns:
        for pattern in [given] if given in names else map(str.strip, given.split(",")):
            found = {name for name in names if name == pattern or fnmatchcase(name, pattern)}
            if strict and not found:
                raise OptionError(f"--blanks {pattern}: no such sample among {some_names(names)}")
            blanks |= found
    return blanks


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
