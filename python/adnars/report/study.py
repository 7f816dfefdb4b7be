"""All that the report knows of a run: each sample's summaries, and whether it failed."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from adnars.summary import Notice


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


class Study(Protocol):
    @property
    def samples(self) -> Sequence[Sample]: ...
    @property
    def pools(self) -> Sequence[Sample]: ...
