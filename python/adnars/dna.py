"""Sequences as arrays of codes, and where one sequence's bases lie on another."""

import re

import numpy as np
from numpy.typing import NDArray

from adnars._core.statistics import TRANSITION_SHARE as TRANSITION_SHARE

TRANSITION = 2
"""The exclusive or of the codes of two bases that differ by a transition."""
SUBSTITUTION_SHARES = (
    np.array([0, 1 - TRANSITION_SHARE, 2 * TRANSITION_SHARE, 1 - TRANSITION_SHARE])[
        np.bitwise_xor.outer(range(4), range(4))
    ]
    / 2
)
"""The prior probability of each new base (column), given that a base (row) was substituted."""
UNKNOWN = 4
LETTERS = np.frombuffer(b"ACGTN", np.uint8)
_CODES = np.full(256, UNKNOWN, np.uint8)
_CODES[LETTERS] = range(len(LETTERS))
_ANCHOR = 300
_SCATTER = 20


def encode(sequence: str) -> NDArray[np.uint8]:
    return np.frombuffer(bytearray(sequence, "utf-8").translate(_CODES.tobytes()), np.uint8)


def decode(codes: NDArray[np.uint8]) -> str:
    return LETTERS[codes].tobytes().decode()


def places_on(sequence: str, reference: str, most_divergence: float) -> NDArray[np.int32] | None:
    """Each base's position on the reference, or -1 if it is inserted. `None` if too unlike."""
    if sequence == reference:
        return np.arange(len(sequence), dtype=np.int32)
    import edlib

    most = int(most_divergence * len(reference)) + sequence.count("N")
    # An N is no wildcard here: a spacer must be the base that is left out, not its neighbour.
    found = edlib.align(sequence, reference, task="path", k=most)
    if found["editDistance"] < 0:
        return None
    places = places_of(found["cigar"])
    _join_gaps(places, encode(sequence), encode(reference))
    return places


def places_of(cigar: str) -> NDArray[np.int32]:
    """The same, from an alignment of the whole of both."""
    runs = re.findall(r"(\d+)(\D)", cigar)
    steps = np.repeat([ord(kind) for _, kind in runs], [int(count) for count, _ in runs])
    on_reference = np.where(steps == ord("I"), -1, np.cumsum(steps != ord("I")) - 1)
    return np.asarray(on_reference[steps != ord("D")], np.int32)


def _join_gaps(
    places: NDArray[np.int32], sequence: NDArray[np.uint8], reference: NDArray[np.uint8]
) -> None:
    """Edit distance scatters a long gap among chance matches; join it where that is free."""
    aligned = np.flatnonzero(places >= 0)
    before_gaps = np.flatnonzero(np.diff(places[aligned] - aligned))
    for near in np.split(before_gaps, np.flatnonzero(np.diff(before_gaps) > _SCATTER) + 1):
        if not 1 < len(near) <= _SCATTER:
            continue
        at = np.arange(aligned[near[0]], aligned[near[-1] + 1] + 1)
        left, right = places[at[0]] + at - at[0], places[at[-1]] + at - at[-1]
        inserted = max(left[0] - right[0], 0)
        options = [
            np.concatenate([left[:cut], np.full(inserted, -1), right[cut + inserted :]])
            for cut in range(1, len(at) - inserted)
        ]
        mismatches = [
            ((sequence[at] != reference[own]) & (own >= 0)).sum() for own in (*options, places[at])
        ]
        if (best := int(np.argmin(mismatches))) < len(options):
            places[at] = options[best]


def origin_in(sequence: str, reference: str) -> int:
    """Where the reference opens on a circular sequence; 0 if near its start, or nowhere."""
    import edlib

    found = edlib.align(reference[:_ANCHOR], sequence + sequence[:_ANCHOR], "HW", "locations")
    start: int = found["locations"][0][0] % len(sequence)
    is_near = min(start, len(sequence) - start) < _SCATTER
    return 0 if is_near or found["editDistance"] > _ANCHOR // 4 else start


def rotate_to(sequence: str, reference: str) -> str:
    """A circular sequence, opened where the reference is."""
    start = origin_in(sequence, reference)
    return sequence[start:] + sequence[:start]
