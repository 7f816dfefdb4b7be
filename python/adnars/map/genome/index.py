"""A genome's bwa index: the one beside it, or else one that is built once and kept."""

import re
import tempfile
from pathlib import Path

from adnars import progress
from adnars.errors import InputError, OutputError
from adnars.formats.fasta import format_fasta, read_fasta
from adnars.formats.text import read_bytes
from adnars.map.genome import bwa
from adnars.options import PathLike
from adnars.outputs import cache_folder, clear_leftovers, locked
from adnars.references.lookup import LARGEST_TO_LOAD
from adnars.references.mapping import require_sam_names

_SUFFIXES = ("amb", "ann", "bwt", "pac", "sa")


def index_for(genome: PathLike, cache: PathLike | None) -> Path:
    """The prefix of its files."""
    fasta = Path(genome).absolute()
    if not fasta.is_file():
        raise InputError(f"{genome}: {'not a regular file' if fasta.exists() else 'no such file'}")
    for beside in (Path(f"{fasta}.64"), fasta, fasta.resolve()):
        if all(Path(f"{beside}.{suffix}").is_file() for suffix in _SUFFIXES):
            return beside
    home = cache_folder("bwa", fasta, cache)
    if not (home / "whole").is_dir():
        with locked(home, wait=True):
            try:
                if not (home / "whole").is_dir():
                    _build(fasta, home)
            except OSError as cause:
                raise OutputError(
                    f"cannot write in {home}: {cause.strerror}; choose another --index-cache"
                ) from None
    return home / "whole" / "index"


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
