from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adnars.identify.stage import ReadFile

FORMAT_VERSION: int
MAX_READ_LENGTH: int
LENGTHS: list[float]

class AlignedPanel:
    sizes: list[int]
    def __init__(self, sequences: list[str], circular: list[bool], threads: int) -> None: ...
    def distances(self, group: int) -> NDArray[np.float64]: ...
    def write_index(self, parents: list[list[int]], path: Path) -> None: ...

class Tree:
    genomes: NDArray[np.uint32]
    parents: NDArray[np.uint32]
    branch_lengths: NDArray[np.float32]

class Index:
    def __init__(self, path: Path) -> None: ...
    def trees(self) -> list[Tree]: ...

class Proposal:
    group: int
    leaf: int
    length: float
    molecules: int
    gain: float

class Prediction:
    log_ratios: NDArray[np.float64]
    shares: NDArray[np.float32]
    damage: NDArray[np.float64]

class EndRatios:
    weights: NDArray[np.float32]
    ratios: NDArray[np.float32]

class Comparison:
    genome: int
    length: int
    covered: float
    differences: float
    depth: float

class Pileup:
    def placements(self) -> NDArray[np.float64]: ...
    def predict(self, node: int, length: float) -> Prediction: ...
    def end_ratios(self, node: int, length: float) -> EndRatios: ...
    def nearest(self, node: int, length: float, candidates: list[int]) -> Comparison: ...

class Molecules:
    reads: int
    matched: int
    too_long: int
    unsealed_files: list[Path]
    def __init__(
        self, index: Index, files: list[ReadFile], keep: Path | None, threads: int
    ) -> None: ...
    def copies(self) -> NDArray[np.uint32]: ...
    def kept_reads(self, input: int) -> NDArray[np.uint32]: ...
    def strays(self) -> NDArray[np.float64]: ...
    def background(self) -> NDArray[np.float64]: ...
    def propose(self, explained: NDArray[np.float64]) -> Proposal | None: ...
    def pileup(
        self,
        group: int,
        responsibilities: NDArray[np.float64],
        shares: NDArray[np.float32],
        damage: NDArray[np.float64] | None,
    ) -> Pileup: ...
    def split(
        self, input: int, taxa: NDArray[np.int64], destinations: list[list[Path | None]]
    ) -> None: ...
