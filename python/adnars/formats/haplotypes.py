"""Phased X chromosomes: a VCF or BCF, or the compact file that the core reduces either to."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from adnars import progress
from adnars._core import panel
from adnars._core import xcontam as core
from adnars.errors import InputError, OutputError
from adnars.formats.text import read_bytes, read_lines
from adnars.options import PathLike
from adnars.outputs import cache_folder, clear_leftovers, locked
from adnars.summary import Notice

_KEPT_FROM = 1_000_000
"""A smaller file is read as quickly as its reduction."""
_PANEL, _RECORD = "X.panel", "left-out.json"
# In a process of its own, since pysam's bcftools takes over the streams and ignores Ctrl-C.
_BCFTOOLS_VIEW = "import sys, pysam.bcftools as tool; tool.view(*sys.argv[1:], catch_stdout=False)"
_COMMON_SNPS = ("--types", "snps", "--min-af", "0.005:minor")


class Phased(NamedTuple):
    haplotypes: core.Haplotypes | None
    """If the file has any."""
    reduced: Path | None
    """The file that holds them, if one is kept."""
    warnings: list[Notice]


def read_haplotypes(
    path: Path, is_x: Callable[[str], bool], field: str | None, cache: PathLike | None, threads: int
) -> Phased:
    if read_bytes(path, len(core.PANEL_MAGIC)) == core.PANEL_MAGIC:
        found = core.Haplotypes(path, threads)
        if field not in (None, found.field):
            raise InputError(f"{path}: it was reduced without {field}; give the VCF again")
        return Phased(found, path, [])
    if not has_genotypes(path):
        return Phased(None, None, [])
    if path.stat().st_size < _KEPT_FROM:
        with tempfile.TemporaryDirectory(prefix="adnars-") as folder:
            _reduce(path, is_x, field, Path(folder), threads)
            return _opened(Path(folder), path, threads)._replace(reduced=None)
    home = cache_folder("panel", path, cache, f"{core.PANEL_VERSION} {field}")
    if not _is_reduced(home):
        try:
            with locked(home, wait=True):
                if not _is_reduced(home):
                    _reduce(path, is_x, field, home, threads)
        except (OutputError, OSError) as cause:
            raise OutputError(f"{cause}; choose another --index-cache") from None
    return _opened(home, path, threads)


def has_genotypes(path: Path) -> bool:
    """Of BCF too, whose header is text."""
    start = read_bytes(path, 1 << 24).replace(b"\0", b"").upper()
    return b"FORMAT" in start.partition(b"#CHROM")[2][:200]


def _reduce(
    path: Path, is_x: Callable[[str], bool], field: str | None, home: Path, threads: int
) -> None:
    """Writes the panel, if it is one, and last the record of what was left out."""
    progress.announce(f"Reducing {path.name}")
    clear_leftovers(home)
    with (
        tempfile.TemporaryDirectory(prefix=".adnars-partial-", dir=home) as folder,
        as_vcf(path, *_COMMON_SNPS) as vcf,
    ):
        found = panel.reduce(vcf, path, is_x, field or "", Path(folder, _PANEL), threads)
        record = [found.refusal, found.unphased_samples, found.unphased_sites]
        Path(folder, _RECORD).write_text(json.dumps(record))
        for name in (_RECORD,) if found.refusal else (_PANEL, _RECORD):
            Path(folder, name).replace(home / name)
    progress.announce("")


def _is_reduced(home: Path) -> bool:
    with suppress(OSError, ValueError):
        refusal, _, _ = json.loads((home / _RECORD).read_bytes())
        return bool(refusal) or (home / _PANEL).is_file()
    return False


def _opened(home: Path, vcf: Path, threads: int) -> Phased:
    refusal, samples, sites = json.loads((home / _RECORD).read_bytes())
    if refusal:
        message = f"{vcf} gives only its allele frequencies, and no linkage: {refusal}."
        return Phased(None, None, [Notice("no_linkage", message)])
    message = f"{vcf}: {samples:,} samples and {sites:,} sites are not phased, and were left out."
    warnings = [Notice("partly_phased", message)] * bool(samples or sites)
    return Phased(core.Haplotypes(home / _PANEL, threads), home / _PANEL, warnings)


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
