"""All that the report knows of a run: each sample's summaries, and whether it failed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeGuard

from adnars.summary import Notice


class Library(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def tag(self) -> str: ...
    @property
    def udg(self) -> str | None: ...
    @property
    def columns(self) -> dict[str, str]: ...


class Sample(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def folder(self) -> Path: ...
    @property
    def error(self) -> str | None: ...
    @property
    def summaries(self) -> dict[str, list[dict[str, Any]]]: ...
    @property
    def warnings(self) -> list[Notice]: ...
    @property
    def libraries(self) -> Sequence[Library]: ...
    @property
    def is_blank(self) -> bool: ...
    @property
    def matches(self) -> list[str]: ...


class Comparison(Protocol):
    @property
    def samples(self) -> list[str]: ...
    @property
    def same_line(self) -> list[tuple[str, str]]: ...
    @property
    def sites(self) -> Any: ...
    @property
    def differences(self) -> Any: ...


class Study(Protocol):
    @property
    def samples(self) -> Sequence[Sample]: ...
    @property
    def pools(self) -> Sequence[Sample]: ...
    @property
    def warnings(self) -> list[Notice]: ...
    @property
    def genomes(self) -> Comparison | None: ...
    @property
    def methods(self) -> str: ...


def is_study(result: object) -> TypeGuard[Study]:
    return hasattr(result, "pools")


def joined_columns(rows: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """Several rows of the user's table as one, with `;` between the values that differ."""
    return {
        title: ";".join(
            dict.fromkeys(part for row in rows for part in row.get(title, "").split(";") if part)
        )
        for title in dict.fromkeys(title for row in rows for title in row)
    }
