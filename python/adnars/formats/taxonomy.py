"""A table of genomes: an `accession` column, and one for each rank, from the highest down."""

import re
from dataclasses import dataclass

from adnars.errors import InputError
from adnars.formats.table import Row, column_key, read_table
from adnars.formats.text import as_printed
from adnars.options import PathLike

RANKS = (
    *("domain", "superkingdom", "kingdom", "subkingdom", "phylum", "subphylum"),
    *("superclass", "class", "subclass", "infraclass", "superorder", "order", "suborder"),
    *("infraorder", "parvorder", "superfamily", "family", "subfamily", "tribe", "subtribe"),
    *("genus", "subgenus", "species", "subspecies"),
)
_ACCESSION = ("accession", "accessionversion", "accessionnumber", "acc")
_NO_NAME = re.compile(r"|-+|\?|n/?a|none|null|nan|unknown|unclassified|#.*", re.IGNORECASE)
_VERSION = re.compile(r"\.\d+$")


@dataclass(frozen=True)
class Taxonomy:
    names: dict[str, dict[str, str]]
    """By the accession's key, and then by rank."""
    other_columns: list[str]
    """Those that are no rank, and were not read."""


def accession_key(name: str) -> str:
    """Without its case, its version, or the old `gi|...|ref|...|` round it."""
    last = as_printed(name).strip("|").rpartition("|")[2] if name[:3].lower() == "gi|" else name
    return _VERSION.sub("", as_printed(last)).casefold()


def read_taxonomy(path: PathLike) -> Taxonomy:
    rows = read_table(path, lambda rows: any(map(_is_header, rows)))
    header = next(filter(_is_header, rows), None)
    if header is None:
        raise InputError(f"{path}: no row names the columns; one must be called accession")
    keys = [column_key(cell) for cell in header.cells]
    accession = next(at for at, key in enumerate(keys) if key in _ACCESSION)
    ranks = [rank for rank in RANKS if rank in keys]
    place = f"{path}, line {header.line}"
    if not ranks:
        raise InputError(f"{place}: no column is a rank, such as family, genus or species")
    if twice := [rank for rank in ranks if keys.count(rank) > 1]:
        raise InputError(f"{place}: two columns are called {twice[0]}")
    names: dict[str, dict[str, str]] = {}
    # A name in two cases is one taxon, spelled as it was first.
    spellings: dict[str, str] = {}
    for row in rows[rows.index(header) + 1 :]:
        if row.is_comment or _is_header(row):
            continue
        if len(row.cells) > len(keys):
            raise InputError(f"{path}, line {row.line}: there are more cells than columns")
        cells = dict(zip(keys, map(_tidy, row.cells), strict=False))
        if not (key := accession_key(cells.get(keys[accession], ""))):
            raise InputError(f"{path}, line {row.line}: the accession is missing")
        own = {rank: cells[rank] for rank in ranks if not _NO_NAME.fullmatch(cells.get(rank, ""))}
        # An epithet alone would make one species of all that share it.
        if "genus" in own and own.get("species", "").isalpha() and own["species"].islower():
            own["species"] = f"{own['genus']} {own['species']}"
        own = {rank: spellings.setdefault(name.casefold(), name) for rank, name in own.items()}
        if names.setdefault(key, own) != own:
            cause = f"{row.cells[accession]} is in an earlier row, with other names"
            raise InputError(f"{path}, line {row.line}: {cause}")
    known = ("", keys[accession], *ranks)
    others = [cell for cell, key in zip(header.cells, keys, strict=True) if key not in known]
    return Taxonomy(names, others)


def _is_header(row: Row) -> bool:
    return len(row.cells) > 1 and any(column_key(cell) in _ACCESSION for cell in row.cells)


def _tidy(cell: str) -> str:
    return " ".join(as_printed(cell).split())
