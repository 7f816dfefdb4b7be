"""The consensus of a run's animals: rounds in which they inform each other, then the calls.

In each round a sample's reads are mapped again, to its species' consensus, and observed. Those are
steps like any other, whose options hold a digest of the sample's prior; so they resume, and are
redone only when that prior changes. The pooling between them is quick, and is always redone.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from adnars.consensus import stage
from adnars.consensus.evidence import Observation, Priors
from adnars.consensus.joint.sharing import Shared, has_converged, share
from adnars.consensus.joint.stored import read_observation, write_observation
from adnars.consensus.options import Options
from adnars.dna import decode, encode
from adnars.formats.fasta import format_fasta, read_fasta
from adnars.pipeline.alignment import map_again, saved
from adnars.pipeline.analysis import Animal
from adnars.pipeline.executors import Executor, Job
from adnars.pipeline.result import SampleResult
from adnars.pipeline.settings import Settings
from adnars.pipeline.steps import Steps


@dataclass(frozen=True)
class Member:
    """A sample, as far as it has come."""

    result: SampleResult
    animal: Animal | None
    """`None` unless a consensus remains to be called."""
    observation: Observation | None = None


_Work: TypeAlias = Callable[[Priors, Steps, Member, Animal], Member]


def call_animals(
    samples: list[Member], settings: Settings, execute: Executor, threads: int, *, sharing: bool
) -> tuple[list[SampleResult], Shared]:
    members = {member.result.name: member for member in samples}

    def advance(work: _Work, priors: Mapping[str, Priors]) -> None:
        jobs = {
            name: Job(
                partial(_carry_on, members[name], settings, work, own),
                partial(_lost, members[name]),
            )
            for name, own in priors.items()
            if members[name].animal
        }
        members.update(zip(jobs, execute(list(jobs.values())), strict=True))

    def observe(priors: Mapping[str, Priors], number: int) -> dict[str, Observation]:
        advance(partial(_observe, number), priors)
        return {name: members[name].observation or {} for name in priors}

    animals = [name for name, member in members.items() if member.animal]
    method = settings.stages.get("consensus", {}).get("method", Options.method)
    sharing = sharing and len(animals) > 1 and method == "posterior"
    shared = share(animals * sharing, observe, threads)
    advance(_call, {name: shared.priors.get(name, {}) for name in animals})
    return [member.result for member in members.values()], shared


def _carry_on(
    member: Member, settings: Settings, work: _Work, priors: Priors, threads: int
) -> Member:
    before, animal, reached = member.result, member.animal, [Member(member.result, None)]
    assert animal is not None
    steps = Steps(before.folder, settings, threads)
    steps.pending += [step.prefix for step in before.steps if step.state == "planned"]
    more = steps.carry_out(
        before.name, lambda _: reached.append(work(priors, steps, member, animal))
    )
    # The table's figures of mapping stay those on the user's reference.
    called = {name: found for name, found in more.summaries.items() if name == "consensus"}
    result = replace(
        before,
        error="; ".join(filter(None, (before.error, more.error))) or None,
        steps=before.steps + more.steps,
        summaries=before.summaries | called,
    )
    return replace(reached[-1], result=result)


def _lost(member: Member, cause: str) -> Member:
    return Member(replace(member.result, error=cause), None)


def _observe(number: int, priors: Priors, steps: Steps, member: Member, animal: Animal) -> Member:
    prefix, aligned = steps.folder / "joint" / f"round{number}", animal.aligned
    if aligned.reads and aligned.reference and (text := _with_consensus(aligned.reference, priors)):
        aligned = map_again(steps, prefix, aligned, saved(text, prefix, steps))
    options = animal.options | steps.settings.stages.get("consensus", {})
    found = steps.run("evidence", prefix, aligned.bam, function=_weigh, priors=priors, **options)
    observation = read_observation(prefix) if found else None
    return Member(member.result, replace(animal, aligned=aligned), observation)


def _with_consensus(reference: Path, priors: Priors) -> str | None:
    """The FASTA with the species' bases, unless those are nearly its own. No site moves."""
    records, changed = read_fasta(reference), False
    for number, record in enumerate(records):
        if record.name in priors:
            # An elongated circle repeats its start.
            bases = np.resize(priors[record.name].species, len(record.sequence))
            changed |= not has_converged(encode(record.sequence), bases)
            records[number] = replace(record, sequence=decode(bases))
    return format_fasta(records) if changed else None


def _call(priors: Priors, steps: Steps, member: Member, animal: Animal) -> Member:
    prefix, bam = steps.folder / steps.folder.name, animal.aligned.bam
    steps.attempt(
        "consensus", prefix, bam, function=_write, priors=priors or None, **animal.options
    )
    return Member(member.result, None)


def _weigh(bam: Path, *, output: Path, priors: Priors, **options: Any) -> None:
    chosen = Options(bam, **options)
    write_observation(output, chosen, stage.observe(chosen, priors))


def _write(bam: Path, *, priors: Priors | None = None, **options: Any) -> None:
    stage.call(Options(bam, **options), priors or {}, keep_sites=False)
