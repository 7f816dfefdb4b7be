"""Figures as the commands, the verdicts and the report all write them."""

from collections.abc import Sequence
from math import isnan

from adnars.summary import Estimate

_NAMES_SHOWN = 5


def percent(share: float | None, digits: int = 1) -> str:
    return "unknown" if share is None or isnan(share) else f"{100 * share:.{digits}f}%"


def count_of(part: int, whole: int) -> str:
    return f"{part:,} ({percent(part / whole)})" if whole else f"{part:,}"


def with_interval(share: Estimate) -> str:
    if share.estimate is None:
        return "unknown"
    if share.low is None or share.high is None:
        return percent(share.estimate)
    return f"{percent(share.estimate)} (95% interval {100 * share.low:.1f}–{percent(share.high)})"


def some_names(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def in_columns(table: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]


def printable(text: str) -> str:
    """Users' text with nothing in it that a terminal or a table would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
