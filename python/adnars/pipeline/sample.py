"""Takes one sample from wherever its files enter to its genome and its contamination."""

from collections import defaultdict
from dataclasses import replace

from adnars.pipeline.alignment import align
from adnars.pipeline.analysis import analyse
from adnars.pipeline.inputs import Sample
from adnars.pipeline.joint import Member
from adnars.pipeline.panel import Panel
from adnars.pipeline.result import Library
from adnars.pipeline.settings import Settings
from adnars.pipeline.steps import Steps
from adnars.pipeline.taxa import follow_taxa, identify
from adnars.report.study import joined_columns


def identify_sample(sample: Sample, settings: Settings, panel: Panel, threads: int) -> Member:
    """As far as its taxa, from which the run chooses the references."""
    folder = settings.output / sample.folder_name

    def work(steps: Steps) -> None:
        identify(steps, folder / sample.folder_name, sample, panel)

    return Member(Steps(folder, settings, threads).carry_out(sample.name, work), None)


def process_sample(sample: Sample, settings: Settings, panel: Panel | None, threads: int) -> Member:
    folder = settings.output / sample.folder_name
    prefix, animal = folder / sample.folder_name, None

    def work(steps: Steps) -> None:
        nonlocal animal
        if panel:
            animal = follow_taxa(steps, prefix, sample, panel)
        else:
            animal = analyse(steps, prefix, *align(steps, prefix, sample), sample.is_full_udg())

    result = Steps(folder, settings, threads).carry_out(sample.name, work)
    return Member(result, animal)


def labelled(member: Member, sample: Sample, *, is_blank: bool) -> Member:
    """With what the table says of it."""
    by_tag = defaultdict(list)
    for entry, tag in zip(sample.entries, sample.library_tags(), strict=True):
        by_tag[tag].append(entry)
    libraries = [
        Library(
            own[0].library or sample.name,
            tag,
            next((entry.udg for entry in own if entry.udg), None),
            joined_columns([entry.columns for entry in own]),
        )
        for tag, own in by_tag.items()
    ]
    is_blank = is_blank or any(entry.is_blank for entry in sample.entries)
    return replace(member, result=replace(member.result, libraries=libraries, is_blank=is_blank))
