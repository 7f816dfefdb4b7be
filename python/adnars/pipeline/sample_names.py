"""Names for samples that come as bare files. Only the lanes and pieces of one name are joined."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from adnars.formats.kinds import kind_of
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
        path = one.files["r1"]
        host = None if "r2" in one.files else _BESIDE_PAIRS.sub("", one.stem)
        found.append(
            _source(pairs.get((path.parent, host), one) if host and host != one.stem else one)
        )
    names = _names(list(dict.fromkeys(source for source, _ in found)), taken)
    return [
        Named(names[source], lane, one.files, names[source] != source.short)
        for one, (source, lane) in zip(sets, found, strict=True)
    ]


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
    names = {source: source.short for source in sources}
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
                names[source] = {
                    "full": source.full,
                    "folder": "_".join([*folders, name]),
                    "file": source.file or name,
                    "count": f"{name}-{count}",
                }[step]
    return names
