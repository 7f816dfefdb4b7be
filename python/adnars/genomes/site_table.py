"""Tables with a row for every site, which the core writes and reads."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adnars._core import tables as core


def append_sites(
    path: Path, contig: str, columns: Mapping[str, NDArray[Any]], threads: int, decimals: int = 2
) -> None:
    """Add one contig's rows, and the header if the file is new. An `S1` column is letters."""
    opening = "" if path.exists() else "\t".join(["contig", *columns]) + "\n"
    kinds = {"S": np.uint8, "f": np.float64}
    arrays = [
        np.ascontiguousarray(
            column.view(np.uint8) if column.dtype.kind == "S" else column,
            kinds.get(column.dtype.kind, np.int64),
        )
        for column in columns.values()
    ]
    core.write_rows(path, opening, contig, [(array, decimals) for array in arrays], threads)


def read_columns(path: Path, **kinds: str) -> NDArray[Any]:
    """The named columns as fields, each of its NumPy type. Letters are `S1`."""
    columns = core.read_columns(path, [(name, kind == "S1") for name, kind in kinds.items()])
    table = np.empty(len(columns[0]), list(kinds.items()))
    for (name, kind), column in zip(kinds.items(), columns, strict=True):
        table[name] = column.astype(np.uint8).view(kind) if kind == "S1" else column
    return table
