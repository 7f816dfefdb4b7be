"""A genome's bwa index: a true one beside it, or else one that is built once and kept."""

import re
import shutil
import struct
import tempfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from adnars import progress
from adnars._core import chunks as core
from adnars.errors import InputError, OutputError
from adnars.formats.fasta import format_fasta, read_fasta
from adnars.formats.text import read_bytes
from adnars.map.genome import bwa
from adnars.options import PathLike
from adnars.outputs import cache_folder, clear_leftovers, locked
from adnars.references.lookup import LARGEST_TO_LOAD
from adnars.references.mapping import require_sam_names
from adnars.summary import Notice

_SUFFIXES = ("amb", "ann", "bwt", "pac", "sa")


@dataclass(frozen=True)
class _Contents:
    """What an index says that it is of."""

    names: list[str]
    lengths: list[int]
    ambiguous: int


def index_files(prefix: Path) -> list[Path]:
    return [Path(f"{prefix}.{suffix}") for suffix in _SUFFIXES]


def files_beside(genome: PathLike) -> list[Path]:
    """Those of any index that lies beside the FASTA."""
    files = (file for prefix in _prefixes_beside(Path(genome)) for file in index_files(prefix))
    return [file for file in files if file.is_file()]


def index_for(genome: PathLike, cache: PathLike | None) -> tuple[Path, list[Notice]]:
    """The prefix of its files, and why any beside the FASTA was passed over."""
    fasta, warnings = Path(genome).absolute(), []
    if not fasta.is_file():
        raise InputError(f"{genome}: {'not a regular file' if fasta.exists() else 'no such file'}")
    for beside in _prefixes_beside(fasta):
        if all(file.is_file() for file in index_files(beside)):
            states = (path.stat() for path in (fasta, *index_files(beside)))
            ages = tuple((it.st_size, it.st_mtime_ns, it.st_ctime_ns) for it in states)
            if (fault := _fault(fasta, beside, ages)) is None:
                return beside, []
            message = f"The index {beside}.bwt was not used, since {fault}; run `bwa index` again."
            warnings.append(Notice("stale_index", message))
    home = cache_folder("bwa", fasta, cache)
    if _contents(built := home / "whole" / "index") is None:
        progress.tell([notice.message for notice in warnings])
        with locked(home, wait=True):
            try:
                if _contents(built) is None:
                    shutil.rmtree(built.parent, ignore_errors=True)
                    _build(fasta, home)
            except OSError as cause:
                raise OutputError(
                    f"cannot write in {home}: {cause.strerror}; choose another --index-cache"
                ) from None
    return built, warnings


def _prefixes_beside(fasta: Path) -> list[Path]:
    """bwa itself prefers the one with `.64`."""
    return list(dict.fromkeys((Path(f"{fasta.absolute()}.64"), fasta.absolute(), fasta.resolve())))


@lru_cache(maxsize=16)
def _fault(fasta: Path, prefix: Path, _ages: object) -> str | None:
    """Copying changes files' ages, so those only say when to compare the bases again."""
    if (contents := _contents(prefix)) is None:
        return "its files are cut short, or are of different builds"
    progress.announce(f"Checking the index of {fasta.name}")
    found = core.compare(fasta, Path(f"{prefix}.pac"))
    progress.announce("")
    if (found.names, found.lengths) != (contents.names, contents.lengths):
        return f"its contigs' names or lengths are not those of {fasta.name}"
    if found.differing or found.ambiguous != contents.ambiguous:
        return f"its bases are not those of {fasta.name}"
    return None


def _contents(prefix: Path) -> _Contents | None:
    """`None` unless all its files are whole, and of one genome."""
    amb, ann, bwt, pac, sa = index_files(prefix)
    try:
        # After a line of totals, .ann has two for each contig, and .amb one for each run of Ns.
        totals, *contigs = (line.split() for line in ann.read_bytes().splitlines())
        holes = [int(line.split()[1]) for line in amb.read_bytes().splitlines()[1:]]
        names = [cells[1].decode(errors="replace") for cells in contigs[::2]]
        lengths = [int(cells[1]) for cells in contigs[1::2]]
        with bwt.open("rb") as one, sa.open("rb") as other:
            # Both start with the primary index and the running counts of the four bases.
            start, *sampled = one.read(40), *struct.unpack("<40s2Q", other.read(56))
        both_strands = 2 * (size := int(totals[0]))
        is_whole = (
            (len(names), sum(lengths)) == (int(totals[1]), size)
            and len(holes) == sum(int(cells[2]) for cells in contigs[1::2])
            and (sampled[0], sampled[2]) == (start, both_strands)
            and pac.stat().st_size == size // 4 + 2
            and sa.stat().st_size == 56 + 8 * (both_strands // sampled[1])
            # Sixteen bases a word, and the four counts after each 128.
            and bwt.stat().st_size == 72 + 4 * -(-both_strands // 16) + 32 * -(-both_strands // 128)
        )
    except (OSError, ValueError, IndexError, ZeroDivisionError, struct.error):
        return None
    return _Contents(names, lengths, sum(holes)) if is_whole else None


def _build(fasta: Path, home: Path) -> None:
    clear_leftovers(home)
    with tempfile.TemporaryDirectory(prefix=".adnars-partial-", dir=home) as name:
        source, folder, log = fasta, Path(name, "whole"), Path(name, "log")
        folder.mkdir()
        if fasta.stat().st_size <= LARGEST_TO_LOAD:
            # bwa would take a text editor's habits for bases.
            require_sam_names(fasta, records := read_fasta(fasta))
            (source := Path(name, "genome.fa")).write_text(format_fasta(records), "utf-8")
        elif not read_bytes(fasta, 1024).removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b">"):
            raise InputError(f"{fasta}: a genome this large must be plain or gzipped FASTA")
        bwa.run(
            ["index", "-p", folder / "index", source],
            Path(name, "out"),
            log,
            lambda: _show(fasta, log),
        )
        folder.rename(home / "whole")
    progress.announce("")


def _show(fasta: Path, log: Path) -> None:
    text = log.read_text(errors="replace")
    whole, done = (
        re.findall(pattern, text) for pattern in (r"textLength=(\d+)", r"(\d+) characters")
    )
    part = f": {int(done[-1]) / int(whole[0]):.0%}" if whole and done else ""
    progress.announce(f"Indexing {fasta.name}, once{part}")
