"""The user's files, folders and tables as samples, and as pools to be demultiplexed."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from adnars.errors import InputError
from adnars.formats.kinds import kind_of, stem_of
from adnars.formats.sample_table import Entry, read_sample_table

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
# Illumina's SAMPLE_S1_L001_R1_001, and the shorter names that people give.
_READ_FILE = re.compile(
    r"(?P<sample>.+?)(_S\d+)?(_L(?P<lane>\d{3}))?"
    r"([._-](?P<part>[RI][12])(_(?P<chunk>\d{3}))?|[._](?P<number>[12]))?",
    re.I,
)


@dataclass(frozen=True)
class Pool:
    """Reads of many samples: a run folder, or files by their part (`r1`, `r2`, `i1`, `i2`)."""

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
    """With a `sheet`, the files of reads are pools."""
    pools, entries, loose = [], [], []
    for path in inputs:
        if (path / "RunInfo.xml").exists():
            if not (own := sheet or path / "SampleSheet.csv").exists():
                raise InputError(f"{own}: no such file; give the run's sample sheet with --samples")
            pools.append(Pool(path.name, own, {}, run_folder=path))
        elif path.is_dir():
            loose += _files_in(path, output)
        elif not path.is_file():
            raise InputError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
        elif kind_of(path) == "other":
            entries += read_sample_table(path)
        else:
            loose.append(path)
    loose = list(dict.fromkeys(loose))
    alignments = [path for path in loose if kind_of(path) == "alignments"]
    _refuse_namesakes(alignments)
    groups = [(stem_of(path), None, {"r1": path}) for path in alignments]
    for name, lane, files in (
        *groups,
        *_group_reads(path for path in loose if path not in alignments),
    ):
        if sheet is not None:
            pools.append(Pool(name, sheet, files, lane=int(lane) if lane else None))
        else:
            entries.append(
                Entry(
                    name, None, lane, tuple(files[part] for part in ("r1", "r2") if part in files)
                )
            )
    return pools, entries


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


def _files_in(folder: Path, output: Path) -> list[Path]:
    """Illumina's leftovers and earlier results are passed over."""

    def wanted(path: Path) -> bool:
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        ours = output != folder and output in path.parents
        ours = ours or any((parent / ".adnars-steps").is_dir() for parent in path.parents[:3])
        named = stem_of(path) != path.name and not path.name.startswith("Undetermined_")
        return named and not hidden and not ours and not path.is_dir()

    if not (files := sorted(filter(wanted, folder.rglob("*")))):
        raise InputError(f"{folder}: the folder has no FASTQ or BAM files, and no RunInfo.xml")
    return files


def _refuse_namesakes(alignments: list[Path]) -> None:
    first: dict[str, Path] = {}
    for path in alignments:
        if first.setdefault(stem_of(path), path) != path:
            raise InputError(
                f"{path}: it would have the same sample name as {first[stem_of(path)]}; "
                "name the samples in a table"
            )


def _group_reads(paths: Iterable[Path]) -> Iterator[tuple[str, str | None, dict[str, Path]]]:
    """Each set of mates and index reads, with its sample's name and its lane."""
    sets: dict[tuple[Path, str], list[tuple[re.Match[str], Path]]] = defaultdict(list)
    for path in paths:
        stem = stem_of(path)
        if (match := _READ_FILE.fullmatch(stem)) is None:
            raise InputError(f"{path}: no sample name can be made of this name")
        start, end = max(match.span("part"), match.span("number"))
        sets[path.parent, stem if start < 0 else f"{stem[:start]}*{stem[end:]}"].append(
            (match, path)
        )
    for members in sets.values():
        files = {
            (match["part"] or f"r{match['number'] or 1}").lower(): path for match, path in members
        }
        match, path = members[0]
        if len(files) < len(members):
            raise InputError(f"{path}: {members[1][1].name} seems to hold the same reads")
        if len(members) == 1 and match["number"]:
            yield match.string, None, {"r1": path}  # Alone, a final 1 or 2 is part of the name.
        elif "r1" in files:
            yield match["sample"], match["lane"], files
        else:
            raise InputError(f"{path}: its first reads (R1) are not among the inputs")
