"""The options of a run, from its TOML file and its arguments, checked against the stages."""

import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from adnars.errors import InputError, OptionError
from adnars.formats.text import read_text
from adnars.options import Declared, declared_for

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

STAGES = {
    "basecall": "call_bases",
    "demux": "demultiplex",
    "merge": "merge_reads",
    "map": "map_reads",
    "dedup": "remove_duplicates",
    "damage": "profile_damage",
    "mito": "reconstruct_mito",
    "consensus": "call_consensus",
    "sex": "infer_sex",
    "xcontam": "estimate_x_contamination",
}
_LISTS = ("panel", "align_with", "species")
_RUN_OPTIONS = ("samples", "reference", "genome", "taxonomy", "index_cache", *_LISTS)
SET_BY_THE_RUN = {
    "output",
    "threads",
    "format",
    "stdout",
    "index1",
    "index2",
    "umi_reads",
    "sample",
    "library",
    "read_group",
    *_RUN_OPTIONS,
}
_KINDS = {bool: "true or false", str: "text", float: "a number", int: "a whole number"}
_MAX_CONFIG = 1 << 20


@dataclass(frozen=True)
class Settings:
    output: Path
    samples: Path | None
    reference: Path | None
    genome: Path | None
    index_cache: Path | None
    panels: list[Path]
    dedup: bool
    stages: dict[str, dict[str, Any]]
    dry_run: bool
    species: list[Path] = field(default_factory=list)
    taxonomy: Path | None = None
    clade: str | None = None

    def paths(self) -> list[Path]:
        """All that the options name."""
        values = [self.samples, self.reference, self.genome, self.panels, self.species]
        values += [value for options in self.stages.values() for value in options.values()]
        items = (item for it in values for item in (it if isinstance(it, list) else [it]))
        return [item for item in items if isinstance(item, Path)]


def stage_function(stage: str) -> Callable[..., Any]:
    function: Callable[..., Any] = getattr(import_module(f"adnars.{stage}"), STAGES[stage])
    return function


def absolute(path: str | os.PathLike[str], base: Path | None = None) -> Path:
    """Workers may run in another folder. Links are kept, since an index may lie beside one."""
    return Path(os.path.abspath((base or Path()) / path))  # noqa: PTH100


def read_config(path: Path) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The run's own options, and each stage's. File names are relative to the file."""
    try:
        content = tomllib.loads(read_text(path, _MAX_CONFIG))
    except (tomllib.TOMLDecodeError, RecursionError) as cause:
        raise InputError(f"{path}: not valid TOML: {cause}") from None
    content = {_key(name): value for name, value in content.items()}
    own = {name: content.pop(name) for name in _RUN_OPTIONS if name in content}
    try:
        own = {
            name: _paths(name, value, path.parent, many=name in _LISTS)
            for name, value in own.items()
        }
        return own, check_stage_options(content, path.parent)
    except OptionError as cause:
        raise InputError(f"{path}: {cause}") from None


def parse_assignment(text: str) -> tuple[str, str, Any]:
    """`STAGE.OPTION=VALUE`, where the value is as in TOML, or else plain text."""
    name, equals, value = text.partition("=")
    stage, dot, option = name.partition(".")
    if not (equals and dot):
        raise OptionError(f"--set {text}: write it like merge.min-length=30")
    try:
        return stage, option, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return stage, option, value


def check_stage_options(
    given: Mapping[str, Any], base: Path | None = None
) -> dict[str, dict[str, Any]]:
    checked: dict[str, dict[str, Any]] = {}
    for name, options in given.items():
        if (stage := _key(name)) not in STAGES or not isinstance(options, Mapping):
            raise OptionError(
                f"{name} is not a stage with options; the stages are {', '.join(STAGES)}"
            )
        known = {
            key: one
            for key, one in declared_for(stage_function(stage)).items()
            if one.parameter.kind == one.parameter.KEYWORD_ONLY and key not in SET_BY_THE_RUN
        }
        for option, value in options.items():
            if (key := _key(option)) not in known:
                raise OptionError(f"{stage} has no option {option}; it has {', '.join(known)}")
            checked.setdefault(stage, {})[key] = _typed(
                f"{stage}.{option}", value, known[key], base
            )
    return checked


def _typed(label: str, value: Any, field: Declared, base: Path | None) -> Any:
    if field.kind is os.PathLike:
        return _paths(label, value, base, many=field.many)
    if field.option and field.option.parse is str and isinstance(value, str):
        return value
    if field.kind is str and type(value) is int:
        return str(value)
    items = value if field.many and isinstance(value, list | tuple) else [value]
    if any(type(item) not in (field.kind, int if field.kind is float else None) for item in items):
        raise OptionError(f"{label} must be {_KINDS[field.kind]}, not {value!r}")
    return items if field.many else value


def _paths(label: str, value: Any, base: Path | None, *, many: bool) -> Path | list[Path]:
    items = value if many and isinstance(value, list | tuple) else [value]
    if not all(isinstance(item, str | os.PathLike) and "\0" not in str(item) for item in items):
        raise OptionError(f"{label} must be a file name, not {value!r}")
    paths = [absolute(item, base) for item in items]
    return paths if many else paths[0]


def _key(name: str) -> str:
    return name.strip().lower().replace("-", "_")
