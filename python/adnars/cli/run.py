"""`adnars run`."""

import logging
from collections import defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from adnars import progress
from adnars.cli import EXIT_FAILURE, flags, shell, verbose
from adnars.pipeline import PipelineResult, demo, run_pipeline
from adnars.pipeline.settings import parse_assignment
from adnars.report import overviews
from adnars.report.columns import fold_coverage
from adnars.report.overview import Overview
from adnars.wording import in_columns, printable, with_interval

_DEMO_FOLDER = "adnars-demo"
_MOST_LISTED = 40


@click.command(params=flags.parameters(run_pipeline))
@click.option(
    "--set",
    "assignments",
    metavar="STAGE.OPTION=VALUE",
    multiple=True,
    help="One stage's option. May be repeated.",
)
def command(output: str | None, assignments: tuple[str, ...], **options: Any) -> None:
    """Take samples through every stage that they need, and write a table and a report.

    INPUTS are FASTQ, BAM, SAM or CRAM files, folders of them, Illumina run folders, or tables of
    samples. The same command resumes a run that was stopped.
    """
    if output is None and not options["demo"]:
        raise click.UsageError("Missing option '-o' / '--output'.")
    stages: dict[str, dict[str, Any]] = defaultdict(dict)
    for stage, option, value in map(parse_assignment, assignments):
        stages[stage][option] = value
    # Dask logs a traceback when it loses its scheduler, which the run reports in one line.
    if not verbose.is_on():
        logging.disable(logging.ERROR)
    folder = Path(output or _DEMO_FOLDER)
    if not options["demo"]:
        progress.teller.set(
            partial(_show_inputs, most=None if options["dry_run"] else _MOST_LISTED)
        )
    with shell.showing_progress("Running", "finished"):
        result = flags.call(run_pipeline, options | {"output": folder, "options": stages})
    if options["dry_run"]:
        _show_plan(result)
    else:
        show_results(result, folder, is_demo=options["demo"])
    for notice in result.warnings:
        click.echo(printable(f"warning: {notice.message}"), err=True)
    for pool in result.pools:
        for summary in (summary for each in pool.summaries.values() for summary in each):
            for notice in summary["warnings"]:
                click.echo(printable(f"warning: {pool.name}: {notice['message']}"), err=True)
    for unit in result.failed:
        click.echo(printable(f"adnars: error: {unit.name} failed: {unit.error}"), err=True)
    if result.failed:
        raise SystemExit(EXIT_FAILURE)


def show_results(result: PipelineResult, folder: Path, *, is_demo: bool = False) -> None:
    _show_samples(overviews(result.samples), folder if is_demo else None)
    click.echo(f"\nThe report is {folder / 'report.html'}, and the table {folder / 'summary.tsv'}.")


def _show_inputs(lines: list[str], most: int | None) -> None:
    more = len(lines) - len(shown := lines[:most])
    shown += [f"and {more:,} more, which --dry-run shows"] if more else []
    with suppress(OSError):  # A reader that has gone is no reason to give up the run.
        click.echo("".join(printable(line) + "\n" for line in shown))


def _show_plan(result: PipelineResult) -> None:
    for unit in (*result.pools, *result.samples):
        steps = (step.stage + (" (done)" if step.state == "reused" else "") for step in unit.steps)
        click.echo(printable(f"{unit.name}: {', '.join(steps)}"))


def _show_samples(rows: list[Overview], demo_folder: Path | None) -> None:
    has_taxa = any(row.taxon or row.hominin for row in rows)
    table = [
        [
            "sample",
            "verdict",
            *["taxon", "hominin"] * has_taxa,
            "depth",
            "haplogroup",
            "contamination",
            *["truth"] * bool(demo_folder),
        ]
    ]
    for row in rows[:_MOST_LISTED]:
        depth = "" if row.depth is None else fold_coverage(row.depth)
        share = with_interval(row.contamination) if row.contamination else ""
        table.append(
            [
                printable(row.sample),
                row.status.replace("_", " "),
                *[printable(row.taxon or ""), printable(row.hominin or "")] * has_taxa,
                depth,
                row.haplogroup or "",
                share,
            ]
        )
        if demo_folder:
            table[-1].append(demo.truth(demo_folder, row.sample))
    click.echo("\n".join(in_columns(table)))
    if len(rows) > _MOST_LISTED:
        click.echo(f"and {len(rows) - _MOST_LISTED:,} more")
    for row in rows:
        if row.status == "blank_failed":
            click.echo(printable(f"warning: {row.sample}: {row.verdict}"), err=True)
    for row in rows[:_MOST_LISTED]:
        for notice in row.warnings:
            click.echo(printable(f"warning: {row.sample}: {notice.message}"), err=True)
