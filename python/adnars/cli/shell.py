"""What every command shares: the progress line and the closing summary."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import click

from adnars import progress
from adnars.cli import verbose
from adnars.cli.flags import call, parameters
from adnars.errors import InputError
from adnars.options import Result
from adnars.summary import Notice

Rows: TypeAlias = list[tuple[str, str]]


def command_for(
    function: Callable[..., Result],
    activity: str,
    *,
    pipes: bool = False,
    failures: Callable[[Result], list[str]] = lambda _: [],
) -> Callable[[Callable[[Result], Rows]], click.Command]:
    """A stage's command, from what gives its closing summary, whose docstring is the help.

    With `pipes`, standard output may carry reads. `failures` tells of the inputs that were given
    up while the others went on.
    """

    def make(summarise: Callable[[Result], Rows]) -> click.Command:
        def run(**given: Any) -> None:
            with showing_progress(activity):
                result = call(function, given)
            piped = pipes and (given.get("stdout") or given["output"] == "-")
            # A verdict that is a warning too has been shown.
            verdict = getattr(result, "verdict", None)
            warnings = [one for one in vars(result)["warnings"] if one.message != verdict]
            _show_summary(summarise(result), warnings, to_stderr=piped)
            if causes := failures(result):
                raise InputError("; ".join(causes))

        return click.Command(
            None, callback=run, params=parameters(function), help=summarise.__doc__
        )

    return make


@contextmanager
def showing_progress(activity: str, unit: str = "reads") -> Iterator[None]:
    """A live line on stderr, where that is a terminal and holds no log."""
    if verbose.is_on() or not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(activity)) as status:
        announced = False

        def count(reads: int) -> None:
            if reads or not announced:
                status.update(Text(f"{activity}: {reads:,} {unit}" if reads else activity))

        def announce(text: str) -> None:
            nonlocal announced
            announced = bool(text)
            status.update(Text(text or activity))

        tokens = progress.listener.set(count), progress.announcer.set(announce)
        try:
            yield
        finally:
            progress.listener.reset(tokens[0])
            progress.announcer.reset(tokens[1])


def _show_summary(rows: Rows, warnings: Iterable[Notice], *, to_stderr: bool) -> None:
    """Labelled figures on stdout (stderr where stdout carries data), then warnings on stderr."""
    width = max((len(label) for label, _ in rows), default=0)
    for label, value in rows:
        click.echo(f"{label:{width}}  {value}", err=to_stderr)
    for notice in warnings:
        click.echo(f"warning: {notice.message}", err=True)
