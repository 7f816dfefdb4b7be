"""Allele frequencies on the X chromosome: contaminationX's and ANGSD's tables, VCF or BCF."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars.errors import InputError
from adnars.formats.haplotypes import as_vcf
from adnars.formats.table import parse_number, read_table, whole_number
from adnars.formats.text import read_bytes, read_lines
from adnars.options import PathLike

MAX_SITES = 10_000_000
_MAX_POSITION = 2**31
_MOST_TITLE_ROWS = 3
_USUAL_FIELDS = "AF, AC and AN, or genotypes"
_CODES = {base: code for code, base in enumerate("ACGT")}
_GENOTYPE_TAIL = re.compile(r":[^\t]*")

Site: TypeAlias = tuple[int, int, int, float]


@dataclass(frozen=True)
class Panel:
    """Biallelic sites in order, each once."""

    positions: NDArray[np.int64]
    """Zero-based."""
    alleles: NDArray[np.uint8]
    """Two codes a site, on the forward strand."""
    frequencies: NDArray[np.float64]
    """Of the first."""


def read_panel(path: PathLike, is_x: Callable[[str], bool], field: str | None = None) -> Panel:
    """Sites with no frequency, or not of two bases, are passed over. `field` is a VCF's."""
    is_vcf = read_bytes(path, 3) == b"BCF" or any(
        line.lstrip('" ').upper().startswith(("##FILEFORMAT=VCF", "#CHROM"))
        for line in islice(read_lines(path), 20)
    )
    with as_vcf(Path(path)) if is_vcf else nullcontext() as vcf:
        sites = _vcf_sites(read_lines(vcf), path, is_x, field) if vcf else _table_sites(path)
        table: NDArray[Any] = np.fromiter(islice(sites, MAX_SITES + 1), np.dtype((np.float64, 4)))
    if not 0 < len(table) <= MAX_SITES:
        cause = (
            f"over the limit of {MAX_SITES:,} sites"
            if len(table)
            else f"it has no biallelic site on X with a frequency in {field or _USUAL_FIELDS}"
            if is_vcf
            else "it has no biallelic site on X"
        )
        raise InputError(f"{path}: {cause}")
    swapped = table[:, 1] > table[:, 2]
    table[swapped, 1:] = np.column_stack(
        [table[swapped, 2], table[swapped, 1], 1 - table[swapped, 3]]
    )
    # A position that is repeated, for several populations, gets their mean if its alleles agree.
    keys, group = np.unique(table[:, :3].astype(np.int64) @ [16, 4, 1], return_inverse=True)
    frequencies = np.bincount(group, table[:, 3]) / np.bincount(group)
    _, first, repeats = np.unique(keys // 16, return_index=True, return_counts=True)
    keys, frequencies = keys[first[repeats == 1]], frequencies[first[repeats == 1]]
    return Panel(
        keys // 16, np.column_stack([keys // 4 % 4, keys % 4]).astype(np.uint8), frequencies
    )


def _table_sites(path: PathLike) -> Iterator[Site]:
    started = False
    for number, row in enumerate(row for row in read_table(path) if not row.is_comment):
        position = whole_number(row.cells[0])
        _, first, frequency, strand, second = [*row.cells, *[""] * 4][:5]
        is_title = position is None and not _alleles(first, second)
        if is_title and not started and number < _MOST_TITLE_ROWS:
            continue
        started = True
        if (
            position is None
            or position >= _MAX_POSITION
            or strand not in ("+", "-")
            or (share := _frequency(frequency)) is None
        ):
            raise InputError(
                f"{path}, line {row.line}: expected a position, an allele, its frequency from 0 "
                "to 1, "
                "the strand (+ or -) and the other allele; or give a VCF"
            )
        if alleles := _alleles(first, second):
            one, other = (3 - code for code in alleles) if strand == "-" else alleles
            yield position, one, other, share


def _vcf_sites(
    lines: Iterable[str], path: PathLike, is_x: Callable[[str], bool], field: str | None
) -> Iterator[Site]:
    for number, line in enumerate(lines, 1):
        if line.lstrip('" ').startswith("#") or not line.strip():
            continue
        # Since VCF 4.3, INFO may hold spaces, so they separate only where tabs do not.
        if len(cells := line.strip().split("\t", 9)) < 8:
            cells = line.split(None, 9)
        cells[:9] = map(str.strip, cells[:9])
        position = whole_number(cells[1]) if len(cells) >= 8 else None
        if position is None or position >= _MAX_POSITION:
            raise InputError(f"{path}, line {number}: not a VCF record of eight columns or more")
        if not (position and is_x(cells[0]) and (alleles := _alleles(cells[4], cells[3]))):
            continue
        info = dict(entry.partition("=")[::2] for entry in cells[7].split(";"))
        if field is None and len(cells) == 10 and cells[8].startswith("GT"):
            calls = _GENOTYPE_TAIL.sub("", cells[9])
            share = _ratio([calls.count("1"), calls.count("1") + calls.count("0")])
        elif field is None and {"AC", "AN"} <= info.keys():
            share = _ratio(whole_number(info[key]) or 0 for key in ("AC", "AN"))
        elif (given := info.get(field or "AF", ".")) == ".":
            share = None
        elif (share := _frequency(given)) is None:
            raise InputError(f"{path}, line {number}: its frequency is not a number from 0 to 1")
        if share is not None:
            yield position - 1, *alleles, share


def _alleles(first: str, second: str) -> tuple[int, int] | None:
    one, other = _CODES.get(first.upper()), _CODES.get(second.upper())
    return None if one is None or other is None or one == other else (one, other)


def _frequency(cell: str) -> float | None:
    try:
        value = parse_number(cell[:-1]) / 100 if cell.endswith("%") else parse_number(cell)
    except ValueError:
        return None
    return value if 0 <= value <= 1 else None


def _ratio(counts: Iterable[int]) -> float | None:
    part, whole = counts
    return part / whole if 0 < whole >= part else None
