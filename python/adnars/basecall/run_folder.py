"""Finds a run's files in the layouts of the Genome Analyzer, HiSeq and MiSeq."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from adnars._core import basecall as core
from adnars.basecall.run import Read, Run, Tile
from adnars.errors import InputError
from adnars.formats.run_info import read_run_info
from adnars.formats.text import read_bytes

_TILE_FILE = re.compile(r"s_([0-9]{1,3})_([0-9]{1,9})([._].*)")
_CYCLE_FOLDER = re.compile(r"C([0-9]+)\.1")
_CONVERT = "convert it with Illumina's bcl-convert or bcl2fastq, and give adnars the FASTQ"
_OTHER_LAYOUTS = {
    "L*/C*/*.cbcl": "CBCL files (NovaSeq, iSeq, NextSeq 1000 and 2000)",
    "L*/*.bcl.bgzf": "one bcl.bgzf file a cycle for all tiles (NextSeq 500 and 550, MiniSeq)",
    "*_qseq.txt*": "qseq files alone",
}


def open_run(path: Path, lanes: Collection[int], tiles: Collection[int]) -> Run:
    """A run folder or a lone intensity file. An empty choice of lanes or tiles means all."""
    try:
        run = _folder(path) if path.is_dir() else _lone_file(path)
    except OSError as cause:
        raise InputError(f"{cause.filename or path}: {cause.strerror}") from None
    chosen = run.tiles
    for kind, wanted, field in (("lane", lanes, "lane"), ("tile", tiles, "number")):
        present = {getattr(tile, field) for tile in chosen}
        if absent := set(wanted) - present:
            listed = ", ".join(map(str, sorted(present)))
            raise InputError(f"{path}: there is no {kind} {min(absent)}; the {kind}s are {listed}")
        chosen = [tile for tile in chosen if not wanted or getattr(tile, field) in wanted]
    run = Run(run.name, run.reads, chosen, run.skipped_cycles)
    _require_whole(run, path)
    return run


def _lone_file(path: Path) -> Run:
    is_cif = read_bytes(path, 3) == b"CIF"
    if path.suffix in (".xml", ".bcl", ".locs", ".clocs", ".filter", ".cbcl"):
        raise InputError(f"{path}: this is not an intensity file; give the whole run folder")
    if is_cif and path.suffix == ".gz":
        raise InputError(f"{path}: unpack this CIF file first, with gunzip")
    contents = core.describe(path, is_cif or path.suffix == ".cif")
    named = _TILE_FILE.match(path.name)
    lane, number = (int(named[1]), int(named[2])) if named else (1, 1)
    if contents.lane is not None and contents.tile is not None:
        lane, number = contents.lane, contents.tile
    tile = Tile(lane, number, cifs=[path]) if is_cif else Tile(lane, number, text=path)
    reads = [Read("r1", 0, contents.cycles)]
    return Run("unknown:0:unknown", reads, [tile], contents.skipped_cycles)


def _folder(folder: Path) -> Run:
    info_path = folder / "RunInfo.xml"
    if not info_path.exists():
        raise InputError(f"{folder}: this is not a run folder: it has no RunInfo.xml")
    info = read_run_info(info_path)
    reads: list[Read] = []
    for read in info.reads:
        ordinal = 1 + sum(earlier.index == read.index for earlier in reads)
        if ordinal > 2:
            raise InputError(f"{info_path}: a run may have at most two reads and two index reads")
        start = sum(earlier.cycles for earlier in reads)
        reads.append(Read(f"{'i' if read.index else 'r'}{ordinal}", start, read.cycles))
    run = Run(f"{info.instrument}:{info.number}:{info.flowcell}", reads, [])
    if all(read.index for read in reads):
        raise InputError(f"{info_path}: the run has only index reads")
    if run.cycles > core.MAX_CYCLES:
        raise InputError(
            f"{info_path}: {run.cycles} cycles are over the limit of {core.MAX_CYCLES}"
        )

    intensities = folder / "Data" / "Intensities"
    run.tiles.extend(_find_tiles(intensities, run.cycles))
    if not run.tiles:
        for pattern, layout in _OTHER_LAYOUTS.items():
            if any((intensities / "BaseCalls").glob(pattern)):
                raise InputError(f"{folder}: adnars does not read a run with {layout}; {_CONVERT}")
        raise InputError(f"{folder}: there is no CIF, _int.txt or BCL file under Data/Intensities")
    return run


def _find_tiles(intensities: Path, cycles: int) -> list[Tile]:
    tiles: dict[tuple[int, int], Tile] = {}
    bcls: dict[tuple[int, int], dict[int, Path]] = {}
    for path in _tile_files(intensities):
        if not (named := _TILE_FILE.fullmatch(path.name)):
            continue
        key, ending = (int(named[1]), int(named[2])), named[3]
        tile = tiles.setdefault(key, Tile(*key))
        in_cycle = _CYCLE_FOLDER.fullmatch(path.parent.name)
        if in_cycle and int(in_cycle[1]) > cycles:
            continue
        if ending == ".cif":
            tile.cifs.append(path)
        elif ending in ("_int.txt", "_int.txt.gz"):
            tile.text = path
        elif ending in (".bcl", ".bcl.gz") and in_cycle:
            bcls.setdefault(key, {})[int(in_cycle[1])] = path
        elif ending in (".locs", ".clocs", "_pos.txt", "_pos.txt.gz"):
            tile.positions = path
        elif ending == ".filter":
            tile.filter = path
    # A patterned flow cell has one set of positions for all tiles.
    shared = intensities / "s.locs"
    for key, tile in tiles.items():
        tile.positions = tile.positions or (shared if shared.exists() else None)
        tile.text = None if tile.cifs else tile.text
        if key in bcls:
            # A missing one is named here, and refused only if its tile is chosen.
            known = next(iter(bcls[key].values()))
            tile.bcls = [
                bcls[key].get(cycle) or known.parent.with_name(f"C{cycle}.1") / known.name
                for cycle in range(1, cycles + 1)
            ]
    found = [tiles[key] for key in sorted(tiles)]
    return found if any(tile.has_intensities or tile.bcls for tile in found) else []


def _tile_files(intensities: Path) -> Iterator[Path]:
    for top in (intensities, intensities / "BaseCalls"):
        for pattern in ("s_*", "L[0-9]*/s_*", "L[0-9]*/C*.1/s_*"):
            yield from sorted(top.glob(pattern))


def _require_whole(run: Run, path: Path) -> None:
    any_intensities = any(tile.has_intensities for tile in run.tiles)
    for tile in run.tiles:
        if not (tile.has_intensities if any_intensities else tile.bcls):
            lacking = "intensities" if any_intensities else "BCL files"
            raise InputError(
                f"{path}: lane {tile.lane}, tile {tile.number} has no {lacking}; "
                "leave it out with --lanes or --tiles"
            )
    if any_intensities and not all(tile.bcls for tile in run.tiles):
        for tile in run.tiles:
            tile.bcls = []
    for tile in run.tiles:
        for cycle, bcl in enumerate(tile.bcls, 1):
            if not bcl.exists():
                raise InputError(f"{bcl}: the file of cycle {cycle} is missing")
    core.check_files(run)
