from pathlib import Path

import numpy as np
from numpy.typing import NDArray

def read_columns(path: Path, wanted: list[tuple[str, bool]]) -> list[NDArray[np.int32]]:
    """Each is wanted by its name, and whether it holds letters and not counts."""

def write_rows(
    path: Path,
    opening: str,
    prefix: str,
    columns: list[tuple[NDArray[np.uint8] | NDArray[np.int64] | NDArray[np.float64], int]],
    threads: int,
) -> None: ...
