"""Phased X chromosomes: a VCF or BCF, or the compact file that the core reduces either to."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from adnars import progress
from adnars._core import xcontam as core
from adnars.errors import InputError, OutputError
from adnars.formats.text import read_bytes, read_lines
from adnars.options import PathLike
from adnars.outputs import cache_folder, clear_leftovers, locked

_KEPT_FROM = 1_000_000
"""A smaller file is read as quickly as its reduction."""
# In a process of its own, since pysam's bcftools takes over the streams and ignores Ctrl-C.
_BCFTOOLS_VIEW = "import sys, pysam.bcftools as tool; tool.view(*sys.argv[1:], catch_stdout=False)"
_COMMON_SNPS = ("--types", "snps", "--min-af", "0.005:minor")


def read_haplotypes(
    path: Path, is_x: Callable[[str], bool], field: str | None, cache: PathLike | None, threads: int
) -> tuple[core.Haplotypes | None, Path | None]:
    """The haplotypes, if the file has any, and the reduced file that holds them, if one is kept."""
    if read_bytes(path, len(core.PANEL_MAGIC)) == core.PANEL_MAGIC:
        found = core.Haplotypes(path, threads)
        if field not in (None, found.field):
            raise InputError(f"{path}: it was reduced without {field}; give the VCF again")
        return found, path
    if not has_genotypes(path):
        return None, None
    if path.stat().st_size < _KEPT_FROM:
        return _reduce(path, is_x, field, threads), None
    home = cache_folder("panel", path, cache, f"{core.PANEL_VERSION} {field}")
    if not (kept := home / "X.panel").is_file():
        try:
            with locked(home, wait=True):
                if not kept.is_file():
                    reduced = _reduce(path, is_x, field, threads)
                    return reduced, _keep(reduced, kept, threads) if reduced else None
        except (OutputError, OSError) as cause:
            raise OutputError(f"{cause}; choose another --index-cache") from None
    return core.Haplotypes(kept, threads), kept


def has_genotypes(path: Path) -> bool:
    """Of BCF too, whose header is text."""
    start = read_bytes(path, 1 << 24).replace(b"\0", b"").upper()
    return b"FORMAT" in start.partition(b"#CHROM")[2][:200]


def _reduce(
    path: Path, is_x: Callable[[str], bool], field: str | None, threads: int
) -> core.Haplotypes | None:
    progress.announce(f"Reducing {path.name}")
    with as_vcf(path, *_COMMON_SNPS) as vcf:
        found = core.Haplotypes.from_vcf(vcf, path, is_x, field or "", threads)
    progress.announce("")
    return found


def _keep(haplotypes: core.Haplotypes, path: Path, threads: int) -> Path:
    clear_leftovers(path.parent)
    with tempfile.TemporaryDirectory(prefix=".adnars-partial-", dir=path.parent) as folder:
        haplotypes.write(partial := Path(folder, path.name), threads)
        return partial.replace(path)


@contextmanager
def as_vcf(path: Path, *filters: str) -> Iterator[Path]:
    """The file, or a plain copy of one that is BCF or that an editor has saved in its own way."""
    start = read_bytes(path, 1 << 16)
    if start.startswith(b"##") and b"\n" in start:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="adnars-") as folder:
        copy = Path(folder, "panel.vcf")
        if start.startswith(b"BCF"):
            words = [sys.executable, "-c", _BCFTOOLS_VIEW, *filters, "-Oz1", "-o", str(copy)]
            with path.open("rb") as bcf:
                done = subprocess.run([*words, "-"], stdin=bcf, capture_output=True, check=False)
            if done.returncode:
                raise InputError(f"{path}: this BCF is damaged, or {folder} has no room for it")
        else:
            with copy.open("w", encoding="utf-8") as file:
                file.writelines(line + "\n" for line in read_lines(path))
        yield copy
