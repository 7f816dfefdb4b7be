"""The files of reads and alignments under a folder."""

from collections import deque
from pathlib import Path

from adnars.errors import InputError
from adnars.formats.kinds import is_named_as_reads
from adnars.pipeline.steps import STAMPS


def files_in(folder: Path, output: Path) -> tuple[list[Path], list[str]]:
    """With a note of each place that could not be searched.

    Illumina's leftovers and earlier results are passed over. Links are followed, but no folder is
    searched twice, and none that holds the link.
    """
    files, notes, seen = [], [], set()
    waiting, results = deque([folder]), output.resolve()
    while waiting:
        real = (here := waiting.popleft()).resolve()
        try:
            if real in seen or (real == results and here != folder) or (here / STAMPS).is_dir():
                continue
            seen.add(real)
            for path in sorted(it for it in here.iterdir() if not it.name.startswith(".")):
                if path.is_dir() and not path.is_symlink():
                    # Before any link, so that a folder goes by its own name.
                    waiting.appendleft(path)
                elif path.is_dir():
                    if not any(
                        it.is_relative_to(path.resolve()) for it in (real, folder.resolve())
                    ):
                        waiting.append(path)
                elif is_named_as_reads(path):
                    files += [] if path.name.startswith("Undetermined_") else [path]
                elif not path.exists():
                    notes.append(f"{path} is a link that leads nowhere, and was passed over.")
        except OSError as cause:
            notes.append(f"{here} was not searched: {cause.strerror}.")
    if not files:
        fault = "the folder has no FASTQ or BAM files, and no RunInfo.xml"
        raise InputError(". ".join([f"{folder}: {fault}", *notes[:1]]))
    return sorted(files), notes
