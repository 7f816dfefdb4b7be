from typing import final

import numpy as np
from numpy.typing import NDArray

TRANSITION_SHARE: float

@final
class Curve:
    def __new__(cls, points: list[tuple[float, float]]) -> Curve:
        """Two or more places, rising, each with its log-likelihood."""
    def wanted(self, bounds: tuple[float, float]) -> list[float]:
        """The places at which it has still to be evaluated."""
    def at(self, places: list[float]) -> NDArray[np.float64]: ...
