"""A stage's declared options as a command's arguments and flags, and back."""

from collections.abc import Callable
from typing import Any

import click

from adnars.cli import verbose
from adnars.options import Declared, Option, Result, declared_for, flag


def parameters(function: Callable[..., Any]) -> list[click.Parameter]:
    declared = [
        _flag(field, field.option) if field.option and _is_keyword(field) else _argument(field)
        for field in declared_for(function).values()
        if field.option or not _is_keyword(field)
    ]
    return [*declared, verbose.option()]


def call(function: Callable[..., Result], given: dict[str, Any]) -> Result:
    """Calls the stage with what click made of its `parameters`."""
    inputs: list[Any] = []
    keywords = dict(given)
    for name, field in declared_for(function).items():
        if not _is_keyword(field):
            inputs += keywords.pop(name) if field.many else [keywords.pop(name)]
        elif _is_usually_one(field) and len(given[name]) == 1:
            keywords[name] = given[name][0]
    return function(*inputs, **keywords)


def _is_keyword(field: Declared) -> bool:
    return field.parameter.kind == field.parameter.KEYWORD_ONLY


def _is_usually_one(field: Declared) -> bool:
    """A summary holds a list for such an option only where it was repeated."""
    return field.many and type(field.parameter.default) is field.kind


def _common(field: Declared) -> dict[str, Any]:
    option, default = field.option or Option(""), field.parameter.default
    needed = default is field.parameter.empty
    required = needed if option.required is None else option.required
    settings: dict[str, Any] = {"required": required, "metavar": option.metavar}
    if not needed and default not in (None, ()):
        settings["default"] = [default] if field.many else default
    return settings


def _argument(field: Declared) -> click.Argument:
    return click.Argument([field.parameter.name], nargs=-1 if field.many else 1, **_common(field))


def _flag(field: Declared, option: Option) -> click.Option:
    name = flag(field.parameter.name)
    if field.parameter.default is True:
        name += f"/--no-{name[2:]}"
    repeated = field.many and not option.parse
    settings = _common(field)
    if parse := option.parse:

        def parsed(_context: click.Context, _flag: click.Parameter, text: str | None) -> Any:
            try:
                return field.parameter.default if text is None else parse(text)
            except ValueError as cause:
                raise click.BadParameter(str(cause)) from None

        settings["callback"] = parsed
    elif field.kind is bool:
        settings["is_flag"] = True
    elif field.kind in (int, float):
        settings |= {
            "type": field.kind,
            "metavar": option.metavar or "|".join(map(str, field.choices)) or None,
        }
    elif field.choices:
        settings["type"] = click.Choice(list(field.choices))
    return click.Option(
        [*filter(None, [option.short]), name],
        multiple=repeated,
        show_default=option.otherwise is None or str(option.otherwise),
        help=option.help + " May be repeated." * repeated,
        **settings,
    )
