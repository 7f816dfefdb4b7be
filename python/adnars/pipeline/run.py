"""The whole run: pools, then samples, then the table and the report."""

import os
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from adnars.errors import InputError, OptionError, OutputError
from adnars.formats.fasta import FastaRecord, read_fasta
from adnars.genomes.alignment import Genome, read_genome, write_alignment
from adnars.identify import index as panel_index
from adnars.map.genome import bwa
from adnars.map.genome.index import index_for
from adnars.options import PathLike, one_or_many, stage_of_many, thread_count
from adnars.outputs import Outputs, clear_leftovers, locked
from adnars.pipeline.blanks import match_blanks
from adnars.pipeline.cross_contamination import flag_cross_contamination
from adnars.pipeline.demo import write_demo
from adnars.pipeline.executors import Executor, Job, executor
from adnars.pipeline.inputs import (
    Gathered,
    Sample,
    as_samples,
    flattened,
    folder_names,
    gather,
    named_blanks,
)
from adnars.pipeline.joint import Member, call_animals
from adnars.pipeline.options import Options
from adnars.pipeline.panel import Panel, panel_of, with_hominins, with_references
from adnars.pipeline.pool import POOLS, Demultiplexed, process_pool
from adnars.pipeline.result import PipelineResult, SampleResult
from adnars.pipeline.sample import identify_sample, labelled, process_sample
from adnars.pipeline.settings import Settings, absolute, check_stage_options, read_config
from adnars.pipeline.steps import remove_stale
from adnars.pipeline.tables import refuse_to_overwrite, write_tables
from adnars.pipeline.taxa import choose
from adnars.summary import Notice


@stage_of_many(Options)
def run_pipeline(options: Options) -> PipelineResult:
    """Take every sample through the stages that it needs, and write the folder `output`.

    An input is FASTQ, BAM, SAM or CRAM, a folder of them, an Illumina run folder, a table of
    samples as a file or a pandas DataFrame, or a list of these. With the sheet `samples`, the reads
    are demultiplexed first. `options` holds keyword arguments by stage, like
    `{"merge": {"min_length": 30}}`, and overrides the TOML file `config`. A sample that fails does
    not raise: it is in the result's `failed`.
    """
    config, dry_run = options.config, options.dry_run
    own, stages = read_config(absolute(config)) if config is not None else ({}, {})
    for stage, values in check_stage_options(options.options or {}).items():
        stages[stage] = stages.get(stage, {}) | values
    for name in ("samples", "reference", "genome", "taxonomy", "index_cache"):
        given = getattr(options, name)
        own[name] = own.get(name) if given is None else absolute(given)
    settings = Settings(
        output=absolute(options.output),
        samples=own["samples"],
        reference=own["reference"],
        genome=own["genome"],
        index_cache=own["index_cache"],
        panels=[absolute(path) for path in one_or_many(options.panel)] or own.get("panel", []),
        species=[absolute(path) for path in one_or_many(options.species)] or own.get("species", []),
        taxonomy=own["taxonomy"],
        clade=options.clade,
        dedup=options.dedup,
        stages=stages,
        dry_run=dry_run,
    )
    if not settings.species and (settings.taxonomy or settings.clade):
        raise OptionError("--taxonomy and --clade need --species")
    named = settings.samples, settings.reference, settings.genome, settings.taxonomy
    shared = [path for path in (*named, *settings.panels, *settings.species) if path]
    if missing := [path for path in shared if not path.is_file()]:
        raise InputError(f"{missing[0]}: no such file")
    if not (inputs := list(flattened(options.inputs))) and not options.demo:
        raise OptionError("the list of inputs is empty")
    paths = [item for item in inputs if isinstance(item, Path)]
    to_align = [absolute(path) for path in one_or_many(options.align_with)]
    to_align = to_align or own.get("align_with", [])
    published = [record for path in to_align for record in read_fasta(path)]
    protected: list[PathLike | None] = [*paths, *shared, *to_align, config]
    refuse_to_overwrite(settings.output, protected)
    gathered = gather(inputs, settings.samples, settings.output)

    with (
        nullcontext() if dry_run else locked(settings.output, wait=False),
        executor(None if dry_run else options.scheduler, options.threads) as execute,
    ):
        if not dry_run:
            clear_leftovers(settings.output)
        if settings.genome and not dry_run:
            # Here its progress shows, and a fault is told once and not for each sample.
            bwa.program()
            index_for(settings.genome, settings.index_cache)
        if options.demo:
            gathered = gather(*write_demo(settings.output, options.threads), settings.output)
        result = _run(gathered, settings, execute, options)
        if dry_run:
            return result
        is_plain = all(isinstance(item, str | os.PathLike) for item in options.inputs)
        given = options.given() | ({} if is_plain else {"inputs": paths})
        return _write(result, settings.output, given, protected, published)


def _run(
    gathered: Gathered, settings: Settings, execute: Executor, options: Options
) -> PipelineResult:
    pools, entries = gathered.pools, gathered.entries
    names = folder_names(
        [f"{pool.name}_L{pool.lane}" if pool.lane else pool.name for pool in pools]
    )
    split = execute(
        [
            Job(
                partial(process_pool, pool, name, settings),
                partial(_lost_pool, pool.name, settings.output / POOLS / name),
            )
            for pool, name in zip(pools, names, strict=True)
        ]
    )
    samples = as_samples([*(entry for pool in split for entry in pool.entries), *entries])
    folders = {settings.output.resolve() / sample.folder_name for sample in samples}
    for path in (path for entry in entries for path in entry.files):
        if not folders.isdisjoint(path.resolve().parents):
            raise OutputError(
                f"{path} lies in a sample's output folder, and could be overwritten; choose "
                "another -o"
            )
    # The blanks of a pool that failed are missing, like its samples.
    is_whole = not any(pool.result.error for pool in split)
    blanks = named_blanks(options.blanks, [sample.name for sample in samples], strict=is_whole)
    if panel := panel_of(settings):
        threads = thread_count(options.threads)
        members, warnings = _by_taxa(samples, settings, panel, execute, threads)
    else:
        members, warnings = _each(process_sample, samples, settings, None, execute), []
    members = [
        labelled(member, sample, is_blank=sample.name in blanks)
        for member, sample in zip(members, samples, strict=True)
    ]
    call = partial(
        call_animals, settings=settings, execute=execute, threads=thread_count(options.threads)
    )
    called, shared = call([it for it in members if not it.result.is_blank], sharing=options.share)
    called += call([it for it in members if it.result.is_blank], sharing=False)[0]
    by_name = {result.name: result for result in called}
    results = match_blanks(flag_cross_contamination([by_name[it.name] for it in samples]))
    of_pools = [pool.result for pool in split]
    for unit in (*of_pools, *results):
        remove_stale(unit, settings)
    return PipelineResult(
        results,
        of_pools,
        None,
        None,
        gathered.warnings + warnings + shared.warnings,
        shared.species,
    )


def _by_taxa(
    samples: list[Sample], settings: Settings, panel: Panel, execute: Executor, threads: int
) -> tuple[list[Member], list[Notice]]:
    """All are identified before any is mapped, so that those of one species share a reference."""
    key, warnings = (panel.files, settings.taxonomy, settings.clade, panel.cache), list[Notice]()
    # Here its progress shows, and a fault is told once. Local samples share it while it is held.
    index = None if settings.dry_run else panel_index.index_for(*key, threads)
    if catalogue := index.catalogue if index else panel_index.cached_catalogue(*key):
        panel, warnings = with_hominins(panel, catalogue, settings)
        warnings += catalogue.warnings
    members = _each(identify_sample, samples, settings, panel, execute)
    contig = settings.stages.get("mito", {}).get("contig")
    found = (one for member in members for one in member.result.summaries.get("identify", []))
    chosen = filter(None, [choose(one, panel.is_reference, contig) for one in found])
    panel = with_references(panel, catalogue, chosen, settings) if catalogue else panel
    going = [at for at, member in enumerate(members) if member.result.error is None]
    more = _each(process_sample, [samples[at] for at in going], settings, panel, execute)
    for at, member in zip(going, more, strict=True):
        # It found its first steps done, but this run did them.
        first = members[at].result.steps
        steps = first + member.result.steps[len(first) :]
        members[at] = replace(member, result=replace(member.result, steps=steps))
    return members, warnings


def _each(
    work: Callable[..., Member],
    samples: list[Sample],
    settings: Settings,
    panel: Panel | None,
    execute: Executor,
) -> list[Member]:
    return execute(
        [
            Job(
                partial(work, sample, settings, panel),
                partial(_lost_sample, sample.name, settings.output / sample.folder_name),
            )
            for sample in samples
        ]
    )


def _lost(name: str, folder: Path, cause: str) -> SampleResult:
    return SampleResult(name, folder, cause, [], {}, [])


def _lost_sample(name: str, folder: Path, cause: str) -> Member:
    return Member(_lost(name, folder, cause), None)


def _lost_pool(name: str, folder: Path, cause: str) -> Demultiplexed:
    return Demultiplexed(_lost(name, folder, cause), [])


def _write(
    result: PipelineResult,
    folder: Path,
    options: dict[str, Any],
    inputs: list[PathLike | None],
    published: list[FastaRecord],
) -> PipelineResult:
    with (
        Outputs(folder / "summary", inputs) as table,
        Outputs(folder / "genomes", inputs) as genomes,
    ):
        comparison, warnings = write_alignment(dict(_genomes(result)), genomes, "", published)
        result = replace(result, warnings=result.warnings + warnings, genomes=comparison)
        result = write_tables(result, table, inputs)
        table.write_summary("run", options, result)
    return result


def _genomes(result: PipelineResult) -> Iterator[tuple[str, Genome | None]]:
    for sample in (sample for sample in result.samples if not sample.is_blank):
        for stage in ("mito", "consensus"):
            for summary in sample.summaries.get(stage, []):
                if stage == "consensus" or summary["verdict"]["status"] != "not_human":
                    name, least = sample.folder.name, summary["options"]["min_quality"]
                    yield name, read_genome(sample.folder / name, stage, least)
