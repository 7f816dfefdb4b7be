"""The options of `merge`, checked and completed."""

import math
import re
from dataclasses import dataclass
from typing import Annotated

from adnars.errors import InputError, OptionError
from adnars.formats.lengths import read_lengths
from adnars.formats.reads import ReadFiles, group_name
from adnars.options import Option, Output, PathLike, Threads, flag, require_range

_LONGEST_SEQUENCE = 200
_LONGEST_UMI = 64
_MOST_TAIL_LETTERS = 3


@dataclass(frozen=True, kw_only=True)
class Options(ReadFiles):
    output: Output
    adapter1: Annotated[
        str | None, Option("As read 1 shows it.", metavar="BASES", otherwise="detected")
    ] = None
    adapter2: Annotated[
        str | None, Option("As read 2 shows it.", metavar="BASES", otherwise="detected")
    ] = None
    barcode1: Annotated[
        str | None,
        Option(
            "Read 1's inline barcodes, or the number of bases to cut; 0 for none.",
            metavar="BASES,...|N",
            otherwise="detected",
        ),
    ] = None
    barcode2: Annotated[
        str | None,
        Option("Those of the other end.", metavar="BASES,...|N", otherwise="detected"),
    ] = None
    umi1: Annotated[
        int, Option("Bases that read 1 starts with, for the RX tag.", (0, _LONGEST_UMI))
    ] = 0
    umi2: Annotated[int, Option("The same for the other end.", (0, _LONGEST_UMI))] = 0
    tail: Annotated[
        str | None,
        Option(
            "The letters of a tail that the kit adds to the 3′ end, like CT; or none.",
            metavar="LETTERS|none",
            otherwise="detected",
        ),
    ] = None
    keep_low_complexity: Annotated[
        bool, Option("Keep reads that repeat one, two or three bases.")
    ] = False
    # Shorter molecules align to the wrong places.
    min_length: Annotated[int, Option("Shorter molecules fail.", (0, 10_000))] = 25
    # The top of Illumina's own scale, which every program accepts. Errors made before sequencing
    # are in both mates, so more would seldom be true.
    max_quality: Annotated[int, Option("Cap on qualities in the overlap.", (2, 93))] = 41
    key: Annotated[
        str | None, Option("What each read must start with; it is cut.", metavar="BASES[,BASES]")
    ] = None
    prior: Annotated[
        str | None,
        Option("Over lengths.", choices=("learned", "uniform", "lognormal"), otherwise="learned"),
    ] = None
    loc: Annotated[
        float | None, Option("Mean of the log of the length, for a log-normal prior.", (0, 10))
    ] = None
    scale: Annotated[
        float | None, Option("Standard deviation of the log of the length.", (0.001, 10))
    ] = None
    lengths: Annotated[
        PathLike | None, Option("Fit a log-normal prior to these lengths.", metavar="FILE")
    ] = None
    rule: Annotated[
        str, Option("leehom is the published model and rule.", choices=("posterior", "leehom"))
    ] = "posterior"
    stdout: Annotated[bool, Option("Send kept reads to standard output, interleaved.")] = False
    threads: Threads = None

    def settings(self) -> "Settings":
        adapter1, adapter2 = (
            None if text is None else _sequence(name, text)
            for name, text in (("adapter1", self.adapter1), ("adapter2", self.adapter2))
        )
        prior, loc, scale = self._prior()
        return Settings(
            adapter1,
            adapter2,
            self._ends(),
            self._tail(),
            self.keep_low_complexity or self.rule == "leehom",
            group_name(self.output),
            prior,
            loc,
            scale,
            self.rule,
            self.min_length,
            self.max_quality,
        )

    def _ends(self) -> tuple["End", "End"]:
        given = {"barcode1": self.barcode1, "barcode2": self.barcode2}
        if self.key is not None:
            if set(given.values()) != {None}:
                raise OptionError("give --key, or --barcode1 and --barcode2, not both")
            first, second = ([key] if key else [] for key in _split_key(self.key))
            return End(self.umi1, first), End(self.umi2, second)
        # leeHom looks for no barcodes.
        usual: list[str] | None = [] if self.rule == "leehom" else None
        one, other = (usual if it is None else _barcodes(name, it) for name, it in given.items())
        return End(self.umi1, one), End(self.umi2, other)

    def _tail(self) -> str | None:
        if self.tail is None:
            return "" if self.rule == "leehom" else None
        letters = re.sub(r"[\s,/]", "", self.tail.upper())
        if letters == "NONE":
            return ""
        if not re.fullmatch("[ACGT]+", letters) or len(set(letters)) > _MOST_TAIL_LETTERS:
            raise OptionError(
                f"--tail must be none, or up to three of A, C, G and T, not {self.tail!r}"
            )
        return letters

    def _prior(self) -> tuple[str, float | None, float | None]:
        if (self.loc is None) != (self.scale is None):
            raise OptionError("--loc and --scale go together")
        if self.loc is not None and self.lengths is not None:
            raise OptionError("give --loc and --scale, or --lengths, not both")
        described = self.loc is not None or self.lengths is not None
        usual = "lognormal" if described else "uniform" if self.rule == "leehom" else "learned"
        name = self.prior or usual
        if described != (name == "lognormal"):
            raise OptionError(
                "--prior lognormal, and no other, takes --loc and --scale, or --lengths"
            )
        if self.lengths is not None:
            return name, *_fit_log_normal(self.lengths)
        return name, self.loc, self.scale


@dataclass(frozen=True)
class End:
    """What a read has before its molecule."""

    umi: int
    barcodes: list[str] | None
    """`None` to detect them."""


@dataclass(frozen=True)
class Settings:
    """What the core takes."""

    adapter1: str | None
    adapter2: str | None
    ends: tuple[End, End]
    tail: str | None
    """`None` to detect it, and empty for none."""
    keep_low_complexity: bool
    group: str
    prior: str
    loc: float | None
    scale: float | None
    rule: str
    min_length: int
    max_quality: int


def _sequence(option: str, text: str) -> str:
    """Upper-case ACGT, with N for a wildcard, which leeHom writes as I."""
    letters = text.strip().upper()
    if not re.fullmatch(f"[ACGTNI]{{1,{_LONGEST_SEQUENCE}}}", letters):
        limit = f"1 to {_LONGEST_SEQUENCE} of the letters A, C, G, T and N"
        raise OptionError(f"{flag(option)} must be {limit}, not {text!r}")
    return letters.replace("I", "N")


def _barcodes(option: str, given: str | int) -> list[str]:
    if not (text := str(given).strip()).isdecimal():
        return list(dict.fromkeys(_sequence(option, it) for it in re.split(r"[,;\s]+", text)))
    require_range(option, float(text), 0, _LONGEST_SEQUENCE)
    return ["N" * int(text)] if int(text) else []


def _split_key(key: str) -> tuple[str, str]:
    """The keys of read 1 and read 2; one key stands for both."""
    first, comma, second = key.partition(",")
    if not comma:
        return _sequence("key", key), _sequence("key", key)
    return first and _sequence("key", first), second and _sequence("key", second)


def _fit_log_normal(path: PathLike) -> tuple[float, float]:
    logs = {math.log(size): count for size, count in read_lengths(path).items() if size}
    if len(logs) < 2:
        raise InputError(f"{path}: a log-normal needs at least two different lengths")
    total = sum(logs.values())
    loc = sum(log * count for log, count in logs.items()) / total
    variance = sum((log - loc) ** 2 * count for log, count in logs.items()) / total
    return loc, math.sqrt(variance)
