"""The panel's index, which is built once and kept in the cache."""

import json
import logging
import threading
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from adnars import progress
from adnars._core import identify as core
from adnars.errors import InputError
from adnars.formats.fasta import FastaRecord
from adnars.identify.joining import join_neighbours
from adnars.identify.panel import Genome, Panel, read_panel
from adnars.options import PathLike
from adnars.outputs import Outputs, cache_folder, clear_leftovers, locked
from adnars.summary import Notice, plain

_log = logging.getLogger(__name__)
_DAMAGED = (OSError, ValueError, KeyError, TypeError, InputError)


@dataclass(frozen=True)
class Catalogue:
    """The panel's genomes, without the large arrays."""

    folder: Path
    genomes: list[Genome]
    lengths: list[int]
    warnings: list[Notice]

    def record(self, number: int) -> FastaRecord:
        """A genome as the user gave it."""
        genome = self.genomes[number]
        with (self.folder / "panel.bases").open("rb") as file:
            file.seek(sum(self.lengths[:number]))
            sequence = file.read(self.lengths[number]).decode()
        topology = "" if genome.circular else ", linear"
        return FastaRecord(genome.accession, sequence, genome.name + topology)


@dataclass(frozen=True, eq=False)
class PanelIndex:
    catalogue: Catalogue
    arrays: core.Index


# The samples of a run share one copy.
_loaded: "weakref.WeakValueDictionary[Path, PanelIndex]" = weakref.WeakValueDictionary()
_loading = threading.Lock()


def index_for(
    files: Sequence[PathLike],
    taxonomy: PathLike | None,
    clade: str | None,
    cache: PathLike | None,
    threads: int,
) -> PanelIndex:
    """One that is missing or damaged is built."""
    folder = _folder_for(files, taxonomy, clade, cache)
    with _loading:
        if (index := _loaded.get(folder) or _load(folder)) is None:
            with locked(folder, wait=True):
                if (index := _load(folder)) is None:
                    clear_leftovers(folder)
                    progress.announce("Reading the panel")
                    _build(read_panel(files, taxonomy, clade), folder, threads)
                    progress.announce("")
                    index = PanelIndex(_read_catalogue(folder), core.Index(folder / "panel.index"))
        _loaded[folder] = index
    return index


def cached_catalogue(
    files: Sequence[PathLike], taxonomy: PathLike | None, clade: str | None, cache: PathLike | None
) -> Catalogue | None:
    try:
        return _read_catalogue(_folder_for(files, taxonomy, clade, cache))
    except _DAMAGED:
        return None


def _folder_for(
    files: Sequence[PathLike], taxonomy: PathLike | None, clade: str | None, cache: PathLike | None
) -> Path:
    details = [f"version {core.FORMAT_VERSION}", f"clade {(clade or '').casefold()}"]
    for path in map(Path, [*files, *([] if taxonomy is None else [taxonomy])]):
        try:
            status = path.stat()
        except OSError as cause:
            raise InputError(f"{path}: {cause.strerror}") from None
        details.append(f"{path.resolve()} {status.st_size} {status.st_mtime_ns}")
    return cache_folder("species", Path(files[0]), cache, *details)


def _read_catalogue(folder: Path) -> Catalogue:
    stored = json.loads((folder / "panel.json").read_bytes())
    if (folder / "panel.bases").stat().st_size != sum(stored["lengths"]):
        raise ValueError("the sequences are cut short")
    return Catalogue(
        folder,
        [Genome(**genome) for genome in stored["genomes"]],
        stored["lengths"],
        [Notice(**notice) for notice in stored["warnings"]],
    )


def _load(folder: Path) -> PanelIndex | None:
    try:
        return PanelIndex(_read_catalogue(folder), core.Index(folder / "panel.index"))
    except _DAMAGED:
        return None


def _build(panel: Panel, folder: Path, threads: int) -> None:
    count = len(panel.genomes)
    progress.announce(f"Indexing the panel, step 1 of 3: aligning {count:,} genomes")
    circular = [genome.circular for genome in panel.genomes]
    aligned = core.AlignedPanel(panel.sequences, circular, threads)
    _log.info("the panel has %d groups of genomes that align", len(aligned.sizes))
    progress.announce("Indexing the panel, step 2 of 3: building its tree")
    trees = [
        join_neighbours(aligned.distances(group)) if genomes > 1 else []
        for group, genomes in enumerate(aligned.sizes)
    ]
    progress.announce("Indexing the panel, step 3 of 3: inferring its ancestors")
    catalogue = {
        "format_version": core.FORMAT_VERSION,
        "genomes": plain(panel.genomes),
        "lengths": list(map(len, panel.sequences)),
        "warnings": plain(panel.warnings),
    }
    with Outputs(folder / "panel", []) as outputs:
        with outputs.path("bases").open("w", encoding="ascii", errors="replace") as file:
            file.writelines(panel.sequences)
        aligned.write_index(trees, outputs.path("index"))
        outputs.write_text("json", json.dumps(catalogue))
