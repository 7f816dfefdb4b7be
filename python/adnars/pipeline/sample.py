"""Takes one sample from wherever its files enter to its genome and its contamination."""

from adnars.pipeline.alignment import align
from adnars.pipeline.analysis import analyse
from adnars.pipeline.inputs import Sample
from adnars.pipeline.joint import Member
from adnars.pipeline.settings import Settings
from adnars.pipeline.steps import Steps


def process_sample(sample: Sample, settings: Settings, threads: int) -> Member:
    folder = settings.output / sample.folder_name
    prefix, animal = folder / sample.folder_name, None

    def work(steps: Steps) -> None:
        nonlocal animal
        full_udg = all(entry.udg == "full" for entry in sample.entries)
        animal = analyse(steps, prefix, *align(steps, prefix, sample), full_udg=full_udg)

    result = Steps(folder, settings, threads).carry_out(sample.name, work)
    return Member(result, animal)
