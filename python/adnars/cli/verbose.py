"""`-v`: the package's log, on standard error."""

import logging

import click

from adnars import progress
from adnars.wording import printable

_PACKAGE = logging.getLogger("adnars")


def option() -> click.Option:
    return click.Option(
        ["-v", "--verbose"],
        is_flag=True,
        expose_value=False,
        callback=_turn_on,
        help="Log what each stage learned, and each round's objective, to standard error.",
    )


def is_on() -> bool:
    return _PACKAGE.isEnabledFor(logging.INFO)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        # Samples run side by side, so each line names its own.
        names = filter(None, (progress.sample.get(), record.name.split(".")[1]))
        line = ": ".join((*names, record.getMessage()))
        return printable(f"{record.relativeCreated / 1000:7.2f} s  {line}")


def _turn_on(_context: click.Context, _flag: click.Parameter, verbose: bool) -> None:
    if verbose:
        handler = logging.StreamHandler()
        handler.setFormatter(_Formatter())
        _PACKAGE.addHandler(handler)
        _PACKAGE.setLevel(logging.INFO)
