"""Any result's tables as pandas DataFrames, found from the shapes of its fields."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from adnars.errors import OptionError
from adnars.report.study import is_study
from adnars.report.tables import library_cells, sample_cells
from adnars.report.taxa import taxon_cells

if TYPE_CHECKING:
    from pandas import DataFrame

_LONGEST_TEXT = 1000
"""A longer one is a sequence."""


def data_frames(result: object) -> dict[str, "DataFrame"]:
    """A result's tables by name, as pandas DataFrames.

    A run gives `samples`, `libraries` and any `taxa`. A stage gives `summary`, one row of its
    single figures, and a table for each field that holds records or arrays, like `people`.
    """
    try:
        import pandas as pd
    except ImportError:
        raise OptionError(
            "DataFrames need pandas: install adnars with its extra `pandas`"
        ) from None
    if is_study(result):
        tables = {"samples": sample_cells(result), "libraries": library_cells(result)}
        tables |= {"taxa": taxa} if (taxa := taxon_cells(result.samples)) else {}
        return {name: pd.DataFrame(rows) for name, rows in tables.items()}
    if not is_dataclass(result) or isinstance(result, type):
        raise OptionError(f"give a result of adnars, not {type(result).__name__}")
    found = {"summary": [dict(_cells(result, ""))], **dict(_tables(result, ""))}
    return {name: pd.DataFrame(table) for name, table in found.items()}


def _parts(value: Any) -> dict[str, Any]:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return {str(key): item for key, item in value.items()} if isinstance(value, Mapping) else {}


def _cells(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Nested names are joined by `_`, and an estimate is named as in `summary.tsv`."""
    if value is None or isinstance(value, int | float | np.number):
        yield name, value
    elif isinstance(value, str | Path):
        yield from [(name, str(value))] * (len(str(value)) <= _LONGEST_TEXT)
    elif isinstance(value, list) and value and all(isinstance(item, str) for item in value):
        yield name, " ".join(value)
    for key, item in _parts(value).items():
        yield from _cells(item, name if name and key == "estimate" else _joined(name, key))


def _tables(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    parts = _parts(value)
    arrays = [item for item in parts.values() if isinstance(item, np.ndarray)]
    if isinstance(value, np.ndarray):
        yield from [(name, _columns(value, name.rpartition("_")[2]))] * (value.ndim <= 2)
    elif isinstance(value, list) and value and is_dataclass(value[0]):
        yield name, [dict(_cells(item, "")) for item in value]
        for item in (item for item in value if isinstance(getattr(item, "name", None), str)):
            yield from _tables(item, _joined(name, item.name))
    elif len(arrays) == len(parts) and len({len(array) for array in arrays}) == 1:
        yield (
            name,
            {at: it for key, array in parts.items() for at, it in _columns(array, key).items()},
        )
    else:
        for key, item in parts.items():
            yield from _tables(item, _joined(name, key))


def _columns(array: Any, name: str) -> dict[str, Any]:
    if array.ndim == 1:
        return {name: array.astype(str) if array.dtype.kind == "S" else array}
    titles = "ACGT" if name == "counts" and array.shape[1] == 4 else range(array.shape[1])
    return dict(zip(map(str, titles), array.T, strict=True))


def _joined(name: str, key: str) -> str:
    return f"{name}_{key}" if name else key
