"""Names for samples that come as bare files. Only the lanes and pieces of one name are joined."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from adnars.formats.kinds import first_reads, kind_of
from adnars.formats.text import as_printed
from adnars.pipeline.read_sets import ReadSet

# Illumina's SAMPLE_S1_L001, and SAMPLE_S1_L001_R1_001 where a trimmer has marked the mates anew.
_ILLUMINA = re.compile(
    r"(?P<sample>.+?)(?P<number>_S\d+)?(?P<lane>_L\d{3})?(_R1(_\d{3})?)?", re.I | re.S
)
_PIECE = re.compile(r"^_\d{3}(?!\d)")
_BESIDE_PAIRS = re.compile(
    r"[._](collapsed|merged|singletons?|[12]U|(R[12](_\d{3})?[._])?unpaired(_[12])?)(\.truncated)?$",
    re.I,
)
"""What a trimmer writes of the same reads, beside the pairs that are left."""
_ARCHIVED_RUN = re.compile(r"[SED]RR\d+(?!\d)")


@dataclass(frozen=True)
class Named:
    sample: str
    lane: str | None
    files: dict[str, Path]
    is_namesake: bool
    """Whether its name was made longer, to keep it apart from another."""


@dataclass(frozen=True)
class _Source:
    """What the files of one sample have in common."""

    folder: Path
    short: str
    full: str
    file: str
    """Of alignments, which join no other file."""


def name_samples(sets: Sequence[ReadSet], taken: Collection[str]) -> list[Named]:
    """No sample is given one of the `taken` names."""
    pairs = {(it.files["r1"].parent, it.stem): it for it in sets if "r2" in it.files}
    found: list[tuple[_Source, str | None]] = []
    for one in sets:
        host = pairs.get((one.files["r1"].parent, _BESIDE_PAIRS.sub("", one.stem)))
        found.append(_source(host if host and _is_rest_of(one, host) else one))
    names = _names(list(dict.fromkeys(source for source, _ in found)), taken)
    return [
        Named(names[source], lane, one.files, names[source] != as_printed(source.short))
        for one, (source, lane) in zip(sets, found, strict=True)
    ]


def _is_rest_of(one: ReadSet, pairs: ReadSet) -> bool:
    """A trimmer's other reads, or those of an archived run that have no mate (`--split-3`)."""
    if "r2" in one.files or one.stem != pairs.stem:
        return "r2" not in one.files
    if kind_of(one.files["r1"]) == "alignments":
        return False
    own, theirs = (first_reads(it.files["r1"]).names for it in (one, pairs))
    run = _ARCHIVED_RUN.match(own[0]) if own and theirs else None
    is_one_run = _ARCHIVED_RUN.match(one.stem) or (run and theirs[0].startswith(f"{run[0]}."))
    return bool(is_one_run) and set(own).isdisjoint(theirs)


def _source(one: ReadSet) -> tuple[_Source, str | None]:
    """With the lane."""
    path = one.files["r1"]
    if kind_of(path) == "alignments" or not (parts := _ILLUMINA.fullmatch(one.stem)):
        return _Source(path.parent, one.stem, one.stem, path.name), None
    sample, number, lane = (parts[group] or "" for group in ("sample", "number", "lane"))
    folder = path.parent
    if lane and folder.name.startswith(sample + lane):  # BaseSpace has a folder for each lane.
        folder = folder.with_name(sample)
    # `bone.fq` and `bone_R1.fq` with `bone_R2.fq` are not lanes of one run.
    kind = "" if lane or _PIECE.match(one.rest) else path.name
    full = sample + number + _PIECE.sub("", one.rest)
    return _Source(folder, sample + one.own_rest, full, kind), lane[2:] or None


def _names(sources: list[_Source], taken: Collection[str]) -> dict[_Source, str]:
    """The shortest that tell all apart: with the sample's number, its folder, and its file."""
    names = {source: as_printed(source.short) for source in sources}
    for step in ("full", "folder", "file", "count", "count"):
        by_name = defaultdict(list)
        for source, name in names.items():
            by_name[name].append(source)
        for name, alike in by_name.items():
            if len(alike) == 1 and name not in taken:
                continue
            shared = set.intersection(*(set(source.folder.parts) for source in alike))
            for count, source in enumerate(alike, 1):
                folders = [part for part in source.folder.parts if part not in shared]
                longer = {
                    "full": source.full,
                    "folder": "_".join([*folders, name]),
                    "file": source.file or name,
                    "count": f"{name}-{count}",
                }[step]
                names[source] = as_printed(longer)
    return names
