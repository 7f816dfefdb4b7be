from collections.abc import Callable
from pathlib import Path
from typing import type_check_only

@type_check_only
class Reduction:
    refusal: str | None
    """Why it is no phased panel; nothing is then written."""
    unphased_samples: int
    unphased_sites: int

def reduce(
    path: Path, name: Path, is_x: Callable[[str], bool], field: str, output: Path, threads: int
) -> Reduction: ...
