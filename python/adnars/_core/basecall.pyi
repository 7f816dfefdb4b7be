from collections.abc import Sequence
from pathlib import Path
from typing import final

import numpy as np
from numpy.typing import NDArray

from adnars.basecall.model import Layer, ReadModel
from adnars.basecall.run import Run
from adnars.references.mapping import Contig

BEFORE: int
AFTER: int
FEATURES: int
COVARIATES: int
CURVE_STEPS: int
CURVE_STEPS_A_UNIT: float
LOWEST_ODDS: float
VENDOR_QUALITIES: int
MAX_CYCLES: int

@final
class Contents:
    skipped_cycles: int
    cycles: int
    lane: int | None
    tile: int | None

@final
class Controls:
    searched: int
    intensities: NDArray[np.float32]
    codes: NDArray[np.uint8]
    qualities: NDArray[np.uint8]
    labels: NDArray[np.uint8]
    places: NDArray[np.uint32]

@final
class Counts:
    clusters: int
    passed: int

@final
class Predictions:
    bases: NDArray[np.uint8]
    covariates: NDArray[np.float32]

@final
class TrainingSet:
    def __new__(
        cls,
        values: NDArray[np.float32],
        cycles: int,
        brightness: NDArray[np.float32],
        threads: int,
    ) -> TrainingSet: ...
    def features(self, cycle: int, features: Sequence[int]) -> NDArray[np.float64]: ...
    def apply(self, layer: Layer) -> None: ...
    def predictions(self) -> Predictions: ...

def describe(path: Path, is_cif: bool) -> Contents: ...
def check_files(run: Run) -> None: ...
def survey(run: Run, count: int) -> NDArray[np.float32]: ...
def find_controls(
    run: Run,
    models: Sequence[ReadModel],
    contigs: Sequence[Contig],
    wanted: int,
    most_clusters: int,
    threads: int,
) -> list[Controls]: ...
def call_run(
    run: Run,
    models: Sequence[ReadModel],
    paths: Sequence[Path],
    bam: bool,
    keep_failed: bool,
    threads: int,
) -> Counts: ...
