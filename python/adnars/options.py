"""How a stage declares its options, once.

A stage's `options.py` has one dataclass. The public function's signature, the command's flags,
the keys of `--set` and of TOML files, and the checks on values all follow from its fields.
Messages use the command line's spelling.
"""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    ParamSpec,
    TypeAlias,
    TypeVar,
    Union,
    get_args,
    get_origin,
)

from adnars.errors import OptionError

PathLike: TypeAlias = str | os.PathLike[str]

Arguments = ParamSpec("Arguments")
Chosen = TypeVar("Chosen", bound="StageOptions")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Option:
    """What a field's type and default do not tell. It goes in the field's `Annotated`."""

    help: str
    within: tuple[float, float] | None = None
    _: dataclasses.KW_ONLY
    choices: Collection[Any] = ()
    """A `Literal` gives them too."""
    metavar: str | None = None
    otherwise: object = None
    """What the help shows as the default, where that is `None` or empty."""
    short: str | None = None
    required: bool | None = None
    """On the command line, where that differs from Python."""
    parse: Callable[[str], Any] | None = None
    """Reads a flag's text, and raises `ValueError` with the cause."""


@dataclass(frozen=True)
class Declared:
    """A field, with what its annotation says."""

    parameter: inspect.Parameter
    option: Option | None
    kind: type
    """Of one value: `os.PathLike`, `bool`, `str`, `float` or `int`."""
    many: bool
    choices: Collection[Any]

    def check(self, value: Any) -> None:
        several = self.many and isinstance(value, Collection) and not isinstance(value, str)
        for item in value if several else [value]:
            if item is None and self.parameter.default is None:
                continue
            if self.choices and item not in self.choices:
                listed = ", ".join(map(str, self.choices))
                raise OptionError(
                    f"{flag(self.parameter.name)} must be one of {listed}, not {item!r}"
                )
            if self.option and self.option.within:
                require_range(self.parameter.name, item, *self.option.within)


@dataclass(frozen=True)
class StageOptions:
    """The base of each stage's `Options`. A subclass adds the checks that span several fields."""

    def __post_init__(self) -> None:
        for name, field in declared(type(self)).items():
            field.check(getattr(self, name))

    def given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in declared(type(self))}

    def effective(self) -> dict[str, Any]:
        """Those that bear on the results."""
        return {name: it for name, it in self.given().items() if name not in ("output", "threads")}


Output: TypeAlias = Annotated[
    PathLike, Option("Start of the output files' names.", metavar="PREFIX", short="-o")
]
OptionalOutput: TypeAlias = Annotated[
    PathLike | None,
    Option("Start of the output files' names.", metavar="PREFIX", short="-o", required=True),
]
Threads: TypeAlias = Annotated[
    int | None, Option("Threads to use.", (1, 1024), otherwise="all cores", short="-t")
]


def declared(options: type[StageOptions]) -> dict[str, Declared]:
    """By name: the inputs, then the class's own options, then those that it inherits."""
    order = [name for kind in options.__mro__ for name in inspect.get_annotations(kind)]
    fields = sorted(
        (field for field in dataclasses.fields(options) if field.init),
        key=lambda field: (field.kw_only, field.name == "threads", order.index(field.name)),
    )
    return {field.name: _declare(field) for field in fields}


def _declare(field: "dataclasses.Field[Any]") -> Declared:
    hint, option = (
        get_args(field.type) if get_origin(field.type) is Annotated else (field.type, None)
    )
    parts = list(_parts(hint))
    literals = [part for part in parts if isinstance(part, str)]
    parameter = inspect.Parameter(
        field.name,
        inspect.Parameter.KEYWORD_ONLY
        if field.kw_only
        else inspect.Parameter.VAR_POSITIONAL
        if tuple in parts
        else inspect.Parameter.POSITIONAL_OR_KEYWORD,
        default=inspect.Parameter.empty if field.default is dataclasses.MISSING else field.default,
        annotation=get_args(hint)[0] if tuple in parts else hint,
    )
    return Declared(
        parameter,
        option,
        kind=next((kind for kind in (os.PathLike, bool, float, int) if kind in parts), str),
        many=any(kind in parts for kind in (Sequence, Collection, tuple)),
        choices=literals or (option.choices if option else ()),
    )


def _parts(hint: Any) -> Iterator[Any]:
    """Every type and literal value in a hint."""
    origin = get_origin(hint)
    if origin not in (Union, UnionType, Literal) and hint is not NoneType:
        yield origin or hint
    for part in get_args(hint):
        yield from _parts(part)


def stage(
    options: Callable[Arguments, Chosen],
) -> Callable[[Callable[[Chosen], Result]], Callable[Arguments, Result]]:
    """Makes a function of checked options a public one, whose arguments are their fields."""
    return stage_of_many(options)


def stage_of_many(options: Any) -> Callable[[Callable[[Any], Result]], Callable[..., Result]]:
    """As `stage`, for options whose first field is a tuple: it takes any number of inputs."""
    fields = declared(options)

    def publish(work: Callable[[Any], Result]) -> Callable[..., Result]:
        hints = {name: field.parameter.annotation for name, field in fields.items()}
        hints["return"] = work.__annotations__["return"]
        signature = inspect.Signature(
            [field.parameter for field in fields.values()], return_annotation=hints["return"]
        )

        @functools.wraps(work)
        def public(*inputs: Any, **keywords: Any) -> Result:
            arguments = signature.bind(*inputs, **keywords)
            arguments.apply_defaults()
            return work(options(**arguments.arguments))

        lines = (f"    {name}: {it.option.help}" for name, it in fields.items() if it.option)
        public.__doc__ = "\n".join([inspect.getdoc(work) or "", "", "Args:", *lines])
        public.__annotations__ = hints
        vars(public).update(__signature__=signature, declared=fields)
        return public

    return publish


def declared_for(function: Callable[..., Any]) -> dict[str, Declared]:
    """The fields behind a stage's public function."""
    fields: dict[str, Declared] = vars(function)["declared"]
    return fields


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def one_or_many(given: PathLike | Iterable[PathLike]) -> list[PathLike]:
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def thread_count(threads: int | None) -> int:
    """The given number, or else the cores that this process may use."""
    if threads is not None:
        return threads
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def require_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise OptionError(f"{flag(name)} must be from {low:,} to {high:,}, not {value}")
