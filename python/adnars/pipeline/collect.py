"""`adnars report`: a study from the summaries that lie in some folders."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from adnars.errors import InputError
from adnars.formats.text import as_printed
from adnars.options import stage_of_many
from adnars.outputs import Outputs
from adnars.pipeline.inputs import MAX_SAMPLES, folder_names, named_blanks
from adnars.pipeline.methods import describe_methods
from adnars.pipeline.options import ReportOptions
from adnars.pipeline.pool import POOLS
from adnars.pipeline.result import Library, PipelineResult, SampleResult, Step
from adnars.pipeline.settings import STAGES, absolute
from adnars.pipeline.tables import write_tables
from adnars.report import format_page
from adnars.report.taxa import HOMININ_FOLDER
from adnars.summary import Notice, read_summary

_RUN = "summary.run.json"
_OF_POOLS, _OF_LANES = {"basecall", "demux"}, {"merge", "map", "dedup"}
_STAGES = [*STAGES, "screen", "identify", "species"]
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


@stage_of_many(ReportOptions)
def write_report(options: ReportOptions) -> PipelineResult:
    """Write the tables, the report and the methods in `output`, from the stages' summaries.

    A sample is the summaries that share the last part of their prefix. A folder that `run` wrote
    gives its samples as they ran.
    """
    files = [path for folder in options.folders for path in _summaries_in(absolute(folder))]
    files = list({path.resolve(): path for path in files}.values())
    loose = [path for path in files if path.name != _RUN]
    units = [unit for path in files if path.name == _RUN for unit in _of_run(path)]
    try:
        return _write(units + _by_prefix(loose), options)
    except _MALFORMED:
        for path in [*loose, *(_path(step) for unit in units for step in unit.steps)]:
            _require_whole(path)
        raise


def _write(units: list[SampleResult], options: ReportOptions) -> PipelineResult:
    folder = absolute(options.output)
    pools = [unit for unit in units if unit.folder.parent.name == POOLS]
    samples: dict[str, SampleResult] = {}
    for unit in (unit for unit in units if unit.folder.parent.name != POOLS):
        if (other := samples.setdefault(unit.name, unit)) is not unit:
            raise InputError(f"{unit.folder} and {other.folder} both hold a sample {unit.name}")
    if len(samples) > MAX_SAMPLES:
        raise InputError(f"{len(samples):,} samples are over the limit of {MAX_SAMPLES:,}")
    blanks = named_blanks(options.blanks, list(samples))
    marked = [replace(it, is_blank=it.is_blank or it.name in blanks) for it in samples.values()]
    with Outputs(folder / "summary", []) as table:
        result = write_tables(PipelineResult(marked, pools, None, None, []), table, [])
        table.write_summary("report", options.given(), result)
    return result


def _summaries_in(folder: Path) -> list[Path]:
    """Links are followed, as Nextflow stages its files by them. A run stands for all within it."""
    if not folder.is_dir():
        raise InputError(f"{folder}: {'not a folder' if folder.exists() else 'no such folder'}")

    def refuse(cause: OSError) -> None:
        raise InputError(f"{cause.filename}: cannot be searched: {cause.strerror}")

    found, seen, endings = [], set(), tuple(f".{stage}.json" for stage in _STAGES)
    for here, below, names in os.walk(folder, onerror=refuse, followlinks=True):
        is_new = (real := Path(here).resolve()) not in seen
        seen.add(real)
        below[:] = sorted(it for it in below if is_new and _RUN not in names and it[0] != ".")
        own = [_RUN] if _RUN in names else [it for it in names if it.endswith(endings)]
        found += [Path(here, name) for name in sorted(own) if name[0] != "."]
    if not found:
        raise InputError(f"{folder}: the folder has no summary of a stage, like bone.mito.json")
    return found


def _step(path: Path) -> Step:
    prefix, stage, _ = str(path).rsplit(".", 2)
    return Step(stage, Path(prefix), "reused")


def _path(step: Step) -> Path:
    return Path(f"{step.prefix}.{step.stage}.json")


def _by_stage(steps: list[Step]) -> dict[str, list[dict[str, Any]]]:
    summaries = defaultdict(list)
    for step in steps:
        summaries[step.stage].append(read_summary(_path(step)))
    return dict(summaries)


def _by_prefix(files: list[Path]) -> list[SampleResult]:
    steps = sorted(map(_step, files), key=lambda step: _STAGES.index(step.stage))
    groups: dict[tuple[str, bool], list[Step]] = defaultdict(list)
    for step, name in zip(steps, _owners(steps), strict=True):
        own = groups[name, step.stage in _OF_POOLS]
        twin = next((it for it in own if it.stage == step.stage), None)
        if twin and step.stage not in _OF_LANES:
            raise InputError(
                f"{_path(twin)} and {_path(step)} are both {name}'s; report them apart, or give "
                "one another prefix"
            )
        own.append(step)
    units, keys = [], sorted(groups)
    for (name, is_pool), safe in zip(keys, folder_names([it for it, _ in keys]), strict=True):
        own = groups[name, is_pool]
        summaries = _by_stage(own)
        # As in a run, a whole genome's duplicates come after the mitochondrion's.
        summaries.get("dedup", []).sort(key=lambda summary: summary["templates"])
        folder = own[-1].prefix.parent / (POOLS if is_pool else "") / safe
        units.append(SampleResult(as_printed(name), folder, None, own, summaries, []))
    return units


def _owners(steps: list[Step]) -> list[str]:
    """A lane under a prefix of its own, like `bone.mapped`, is of the sample that read its file."""
    analysed = {step.prefix.name for step in steps if step.stage not in _OF_LANES}
    readers: dict[str, set[str]] = defaultdict(set)
    owners = []
    for step in reversed(steps):
        name, summary = step.prefix.name, read_summary(_path(step))
        if name not in analysed:
            written = [summary.get("bam"), *summary.get("files", {}).values()]
            later = {owner for path in filter(None, written) for owner in readers[Path(path).name]}
            name = later.pop() if len(later) == 1 else name
        options = summary["options"]
        for path in filter(
            None, [options.get("bam"), options.get("reads"), *options.get("bams", [])]
        ):
            readers[Path(path).name].add(name)
        owners.append(name)
    return owners[::-1]


def _of_run(path: Path) -> Iterator[SampleResult]:
    run = read_summary(path)
    try:
        for within, units in ((path.parent, run["samples"]), (path.parent / POOLS, run["pools"])):
            for unit in units:
                # The run may have been moved.
                old, steps = Path(unit["folder"]), []
                for step in unit["steps"]:
                    place = Path(step["prefix"]).relative_to(old)
                    if place.parent.name not in ("joint", HOMININ_FOLDER):
                        steps.append(Step(step["stage"], within / old.name / place, "reused"))
                yield SampleResult(
                    unit["name"],
                    within / old.name,
                    unit["error"],
                    steps,
                    _by_stage(steps),
                    [Notice(**notice) for notice in unit["warnings"]],
                    [Library(**library) for library in unit.get("libraries", [])],
                    unit.get("is_blank", False),
                    unit.get("matches", []),
                )
    except _MALFORMED as cause:
        raise InputError(f"{path}: not a whole summary of run: {cause!r}") from None


def _require_whole(path: Path) -> None:
    try:
        alone = PipelineResult(_by_prefix([path]), [], None, None, [])
        format_page(replace(alone, methods=describe_methods(alone)))
    except _MALFORMED as cause:
        raise InputError(f"{path}: not a whole summary of {_step(path).stage}: {cause!r}") from None
