"""The human builds, which the length of their X tells apart. data/CREDITS.md has the sources."""

from dataclasses import dataclass

HG19_X = 155_270_560


@dataclass(frozen=True)
class Build:
    name: str
    haploid_x: tuple[int, int]
    """Between the pseudo-autosomal regions; zero-based and half-open."""
    unique_y: tuple[tuple[int, int], ...] = ()
    """The long arm's single-copy stretches, between the palindromes P8 to P4, DYZ19 and Rep1."""


def _megabases(*spans: tuple[float, float]) -> tuple[tuple[int, int], ...]:
    return tuple((round(start * 1e6), round(end * 1e6)) for start, end in spans)


_HG19_Y = _megabases((14.1, 16), (16.3, 17.9), (18.6, 19.5), (21.2, 22.1), (22.6, 23.1))
_GRCH38_Y = _megabases((12, 13.9), (14.2, 15.8), (16.5, 17.4), (19.05, 19.95), (20.45, 20.95))
BUILDS = {
    154_913_754: Build("hg18", (2_709_520, 154_584_237)),
    HG19_X: Build("hg19", (2_699_520, 154_931_043), _HG19_Y),
    156_040_895: Build("GRCh38", (2_781_479, 155_701_382), _GRCH38_Y),
    154_259_566: Build("T2T-CHM13", (2_394_410, 153_925_834)),
}
