"""How each read of a run is called. The core's `basecall/model.rs` says what the arrays mean."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars._core import basecall as core

Floats: TypeAlias = NDArray[np.float32]
Doubles: TypeAlias = NDArray[np.float64]
Bytes: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]

UNKNOWN = 4
"""The code of `N`, and of a base with no label."""
LOWEST_QUALITY = 2
HIGHEST_QUALITY = 60
CURVE_ODDS = core.LOWEST_ODDS + (np.arange(core.CURVE_STEPS) + 0.5) / core.CURVE_STEPS_A_UNIT
"""The log odds in the middle of each step of a curve."""

# Where each group starts among a cycle's features.
_WINDOW = core.BEFORE + 1 + core.AFTER
_SIGNAL, _POSTERIOR = 4 * core.BEFORE, 4 * (_WINDOW + core.BEFORE)
SIGNAL_SUM, POSTERIOR_SUM, ONE, INVERSE_BRIGHTNESS = (8 * _WINDOW + step for step in (0, 4, 8, 9))
# Among its covariates.
INTERCEPT, POINT, NOISE_ODDS = 0, slice(1, 5), 5


def signal_features(offsets: range) -> list[int]:
    return [_SIGNAL + 4 * offset + channel for offset in offsets for channel in range(4)]


def posterior_features(offsets: range) -> list[int]:
    """Of the neighbours only. The fourth base is what the other three leave."""
    return [_POSTERIOR + 4 * offset + base for offset in offsets if offset for base in range(3)]


@dataclass(frozen=True)
class Layer:
    weights: Floats
    """By cycle, feature and coordinate."""
    centres: Floats
    """By cycle, base and coordinate."""

    @staticmethod
    def empty(cycles: int) -> "Layer":
        return Layer(*(np.zeros((cycles, rows, 4), np.float32) for rows in (core.FEATURES, 4)))


@dataclass(frozen=True)
class IntensityModel:
    brightness: Floats
    """A weight for each channel's mean, and a constant."""
    layers: list[Layer]
    odds: Floats
    """By cycle, called base and covariate."""
    curve: Bytes
    """The quality at each of `CURVE_ODDS`."""


@dataclass(frozen=True)
class VendorModel:
    qualities: Bytes
    """By cycle, base and the vendor's quality."""

    @staticmethod
    def unchanged(cycles: int) -> "VendorModel":
        return VendorModel(
            np.tile(np.arange(core.VENDOR_QUALITIES, dtype=np.uint8), (cycles, 4, 1))
        )


ReadModel: TypeAlias = IntensityModel | VendorModel


@dataclass(frozen=True)
class TrainedRead:
    model: ReadModel
    method: str
    """`adnars`, `freeibis` or `first-calls`."""
    calibrated: bool
    """Whether control reads set its qualities."""


def as_qualities(phred: Doubles) -> Bytes:
    return np.clip(np.round(phred), LOWEST_QUALITY, HIGHEST_QUALITY).astype(np.uint8)
