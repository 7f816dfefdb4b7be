"""Which FASTQ files are one lane's mates, indices and UMIs.

The files' names propose, and their first reads decide: the files of a set share their read names,
a read of a few bases is no mate, and a UMI varies where an index does not.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from adnars._core.demux import MAX_INDEX
from adnars._core.merge import LONGEST_TAG_READ
from adnars.errors import InputError
from adnars.formats.kinds import FirstReads, first_reads, stem_of

# Whole words of a file's name. Trim Galore adds `val_1` and Trimmomatic `1P`.
_MARK = re.compile(r"(?<![^._-])((r|i|read|pair|mate|index)[._-]?[1-4]|[12]p|umi)(?![^._-])", re.I)
_NUMBER = re.compile(r"(?<=[._-])[1-4](?![^._-])")
_TRIM_GALORE = re.compile(r"_val_[12](?![^._-])")
_NOT_OF_THE_SAMPLE = re.compile(
    r"(^_\d{3})?([._-](trim(med)?|truncated|paired|clean(ed)?|filtered|sequence|fast[pq]))*", re.I
)
_WORD = 16
"""The bases that show an overlap."""
_COMPLEMENT = str.maketrans("ACGT", "TGCA")
_SAY_IT = "list the samples in a table, with the columns sample, r1 and r2"


@dataclass(frozen=True)
class ReadSet:
    stem: str
    """What its files' names have before the mate's mark."""
    rest: str
    """And after it."""
    files: dict[str, Path]
    """By part: `r1`, and any of `r2`, `i1`, `i2` and `umi`."""

    @property
    def own_rest(self) -> str:
        """Without the words that sequencers and trimmers add."""
        return _NOT_OF_THE_SAMPLE.sub("", self.rest)


@dataclass(frozen=True)
class _File:
    path: Path
    reads: FirstReads
    stem: str
    mark: str
    rest: str

    @classmethod
    def of(cls, path: Path) -> "_File":
        name, reads = _TRIM_GALORE.sub("", stem_of(path)), first_reads(path)
        if not (marks := list(_MARK.finditer(name)) or list(_NUMBER.finditer(name))):
            return cls(path, reads, name, "", "")
        last = marks[-1]
        return cls(
            path, reads, name[: max(last.start() - 1, 0)], last[0].lower(), name[last.end() :]
        )

    @property
    def number(self) -> str:
        return re.sub(r"\D", "", self.mark)

    @property
    def is_tag(self) -> bool:
        return self.mark.startswith(("i", "umi"))

    @property
    def is_surely_marked(self) -> bool:
        """`bone_2`, `cave_R2_bone` and a bare `I2` may well be samples' names."""
        is_last = not _NOT_OF_THE_SAMPLE.sub("", self.rest)
        return bool(self.stem) and len(self.mark) > 1 and is_last and self.number in ("", "1", "2")


def read_sets(paths: Iterable[Path]) -> Iterator[ReadSet]:
    proposed: dict[tuple[Path, str, str, bool], list[_File]] = defaultdict(list)
    for file in map(_File.of, paths):
        # `bone_R1_trimmed` does not go with `bone_R2`.
        proposed[file.path.parent, file.stem, file.rest, bool(file.mark)].append(file)
    alone = []
    for files in proposed.values():
        for together in _in_step(files):
            if len(together) > 1:
                stem = files[0].stem or files[0].path.parent.name
                yield ReadSet(stem, files[0].rest, _parts(together))
            else:
                alone += together
    yield from _paired_by_reads(alone)


def _in_step(files: list[_File]) -> list[list[_File]]:
    """Files that are named as mates, parted where their reads say otherwise."""
    if not files[0].mark:
        return [[file] for file in files]
    # A file that is empty or damaged goes by its name, and its own stage says what is wrong.
    legible = [file for file in files if file.reads.names]
    for one, other in pairwise(legible):
        mates = {one.reads.mate, other.reads.mate}
        is_marked = one.is_surely_marked and other.is_surely_marked
        if not one.reads.is_in_step_with(other.reads):
            if is_marked or mates == {1, 2} or set(one.reads.names) & set(other.reads.names):
                raise InputError(
                    f"{one.path} and {other.path.name} are named as mates, but their reads have "
                    f"different names; put mates in step, or {_SAY_IT}"
                )
            return [[file] for file in files]
        if mates == {1} and not is_marked:
            return [[file] for file in files]
    return [files]


def _parts(files: list[_File]) -> dict[str, Path]:
    files = sorted(files, key=lambda file: file.number)
    reads = [file for file in files if not file.is_tag]
    if any(file.reads.longest > 2 * LONGEST_TAG_READ for file in reads):
        shortest = MAX_INDEX if len(reads) > 2 else LONGEST_TAG_READ
        reads = [file for file in reads if not 0 < file.reads.longest <= shortest]
    if not reads or reads[0].number != "1":
        raise InputError(f"{files[0].path}: its first reads (R1) are not among the inputs")
    parts = {f"r{mate}": file.path for mate, file in enumerate(reads, 1)}
    for file in (file for file in files if file not in reads):
        if file.mark.startswith("i"):
            part = f"i{file.number}"
        elif file.mark == "umi" or file.reads.are_umis:
            part = "umi"
        else:
            part = "i2" if "i1" in parts else "i1"
        parts.setdefault(part, file.path)
    is_whole = len(parts) == len(files) and len({file.number for file in reads}) == len(reads)
    if not is_whole or parts.keys() - {"r1", "r2", "i1", "i2", "umi"}:
        names = ", ".join(file.path.name for file in files[1:])
        raise InputError(
            f"{files[0].path} and {names} hold reads of the same names, and which are the mates "
            f"cannot be told; {_SAY_IT}"
        )
    return parts


def _paired_by_reads(files: list[_File]) -> Iterator[ReadSet]:
    """Mates under any names, like `bone_F` and `bone_R`, or in the folders `R1` and `R2`."""
    by_first_read = defaultdict(list)
    for file in files:
        by_first_read[file.reads.names[:1] or file.path].append(file)
    for alike in by_first_read.values():
        while alike:
            file = alike.pop(0)
            if alike and _are_mates(file.reads, alike[0].reads):
                one, other = sorted((file, alike.pop(0)), key=lambda it: it.reads.mate or 0)
                yield ReadSet(_shared_stem(one, other), "", {"r1": one.path, "r2": other.path})
            elif file.is_surely_marked:
                yield ReadSet(file.stem, file.rest, _parts([file]))
            else:
                yield ReadSet(stem_of(file.path), "", {"r1": file.path})


def _are_mates(one: FirstReads, other: FirstReads) -> bool:
    if not one.names or not one.is_in_step_with(other):
        return False
    if one.mate and other.mate:
        return {one.mate, other.mate} == {1, 2}
    pairs = list(zip(one.bases, other.bases, strict=False))
    # Words that recur are of adapters, or dark cycles.
    words = {
        word
        for first, second in pairs
        if len(word := second[_WORD : 2 * _WORD]) == _WORD
        and word[::-1].translate(_COMPLEMENT) in first
    }
    return len(words) > 2 + len(pairs) / 10


def _shared_stem(one: _File, other: _File) -> str:
    shared = os.path.commonprefix([stem_of(one.path), stem_of(other.path)])  # noqa: RUF071
    return shared.rstrip("._-") or one.path.parent.name
