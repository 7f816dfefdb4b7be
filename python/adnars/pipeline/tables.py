"""Writes what `run` and `report` both give: the tables, the page and the methods."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from adnars import report
from adnars.errors import OutputError
from adnars.options import PathLike
from adnars.outputs import Outputs
from adnars.pipeline.methods import describe_methods
from adnars.pipeline.result import PipelineResult

_FILES: dict[str, Callable[[PipelineResult], str]] = {
    "report.html": report.format_page,
    "libraries.tsv": report.format_libraries,
    "taxa.tsv": report.format_taxa,
    "adnars_mqc.json": report.format_multiqc,
    "samples.janno": report.format_janno,
    "methods.txt": lambda result: result.methods,
}


def refuse_to_overwrite(folder: Path, inputs: Sequence[PathLike | None]) -> None:
    """Before the work, since a table of samples may well be named `libraries.tsv`."""
    given = {Path(path).resolve() for path in inputs if path}
    for path in (folder / name for name in (*_FILES, "summary.tsv", "genomes.fa")):
        if path.resolve() in given:
            raise OutputError(f"{path} is an input, and would be overwritten; choose another -o")


def write_tables(
    result: PipelineResult, summary: Outputs, inputs: Sequence[PathLike | None]
) -> PipelineResult:
    """Into the folder of `summary`, which gets the table of samples."""
    folder = summary.prefix.parent
    result = replace(
        result,
        report=folder / "report.html",
        table=summary.final("tsv"),
        methods=describe_methods(result),
    )
    summary.write_text("tsv", report.format_table(result))
    with ExitStack() as files:
        for name, format_file in _FILES.items():
            stem, suffix = name.split(".")
            outputs = files.enter_context(Outputs(folder / stem, inputs))
            if text := format_file(result):
                outputs.write_text(suffix, text)
            elif _is_earlier_taxa(folder / name):
                outputs.retire(suffix)
    return result


def _is_earlier_taxa(path: Path) -> bool:
    """And not a user's own file of that name."""
    return path.is_file() and path.read_bytes().startswith(b"sample\ttaxon\t")
