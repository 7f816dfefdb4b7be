"""Illumina's `OverrideCycles`, like `U5Y50;I8N2;I8;Y55`: what each cycle of each read holds."""

import re
from dataclasses import dataclass

_READ = re.compile(r"(?:[RI][12]:)?((?:[YIUN][1-9]\d{0,3})+)")


@dataclass(frozen=True)
class Cycles:
    kept: range
    """The molecule's bases, or the index's."""
    umis: tuple[range, ...]
    total: int


@dataclass(frozen=True)
class ReadStructure:
    """`None` keeps all cycles."""

    read1: Cycles | None = None
    index1: Cycles | None = None
    index2: Cycles | None = None
    read2: Cycles | None = None


def parse_cycles(text: str) -> ReadStructure:
    """Raises ValueError with the cause."""
    found = [_READ.fullmatch(part) for part in re.split(r"[;,\s]+", text.strip("; ").upper())]
    reads = [match[1] for match in found if match]
    if len(reads) < len(found):
        raise ValueError(f"must be written like U5Y50;I8N2;I8;Y55, not {text[:80]!r}")
    first, *indices = reads
    second = indices.pop() if len(indices) > 2 or (indices and "Y" in indices[-1]) else None
    if len(indices) > 2:
        raise ValueError("has more than four reads")
    index1, index2 = (*(_cycles(index, "I") for index in indices), None, None)[:2]
    return ReadStructure(
        _cycles(first, "Y"), index1, index2, _cycles(second, "Y") if second else None
    )


def _cycles(read: str, kept: str) -> Cycles:
    spans: dict[str, list[range]] = {"Y": [], "I": [], "U": [], "N": []}
    total = 0
    for kind, count in re.findall(r"(\D)(\d+)", read):
        spans[kind].append(range(total, total := total + int(count)))
    if len(spans[kept]) > 1 or spans["I" if kept == "Y" else "Y"]:
        what = "a read" if kept == "Y" else "an index read"
        raise ValueError(f"has {read} for {what}, which takes one {kept} with any U and N")
    return Cycles(next(iter(spans[kept]), range(0)), tuple(spans["U"]), total)
