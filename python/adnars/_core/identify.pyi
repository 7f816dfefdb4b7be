from pathlib import Path
from typing import final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

from adnars.identify.stage import ReadFile

FORMAT_VERSION: int
MAX_READ_LENGTH: int
LENGTHS: list[float]

@final
class AlignedPanel:
    sizes: list[int]
    def __new__(cls, sequences: list[str], circular: list[bool], threads: int) -> Self: ...
    def distances(self, group: int) -> NDArray[np.float64]: ...
    def write_index(self, parents: list[list[int]], path: Path) -> None: ...

@final
class Tree:
    genomes: NDArray[np.uint32]
    parents: NDArray[np.uint32]
    branch_lengths: NDArray[np.float32]

@final
class Index:
    def __new__(cls, path: Path) -> Self: ...
    def trees(self) -> list[Tree]: ...

@final
class Proposal:
    group: int
    leaf: int
    length: float
    molecules: int
    gain: float

@final
class Prediction:
    log_ratios: NDArray[np.float64]
    shares: NDArray[np.float32]
    damage: NDArray[np.float64]

@final
class EndRatios:
    weights: NDArray[np.float32]
    ratios: NDArray[np.float32]

@final
class Comparison:
    genome: int
    length: int
    covered: float
    differences: float
    depth: float

@final
class Pileup:
    def placements(self) -> NDArray[np.float64]: ...
    def predict(self, node: int, length: float) -> Prediction: ...
    def end_ratios(self, node: int, length: float) -> EndRatios: ...
    def nearest(self, node: int, length: float, candidates: list[int]) -> Comparison: ...

@final
class Molecules:
    reads: int
    matched: int
    too_long: int
    unsealed_files: list[Path]
    def __new__(
        cls, index: Index, files: list[ReadFile], keep: Path | None, threads: int
    ) -> Self: ...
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
