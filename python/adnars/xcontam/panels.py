"""The user's panels, each as its sites and, where it is phased, its haplotypes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

import numpy as np

from adnars._core import xcontam as core
from adnars.errors import InputError
from adnars.formats.haplotypes import read_haplotypes
from adnars.formats.panel import Panel, read_panel
from adnars.formats.table import column_key, read_table
from adnars.options import PathLike
from adnars.references.contigs import is_x
from adnars.summary import Notice
from adnars.wording import some_names
from adnars.xcontam.options import Options

_LEAST_HAPLOTYPES = 20
"""Fewer cannot give a population's frequencies."""
_HEADINGS = {"sample", "samples", "sampleid", "samplename", "id", "iid", "name", "individual"}


@dataclass(frozen=True)
class OpenPanel:
    path: PathLike
    sites: Panel
    haplotypes: core.Haplotypes | None = None
    contaminants: Sequence[int] = ()
    """The numbers of their people's haplotypes."""
    reduced: Path | None = None
    warnings: list[Notice] = field(default_factory=list)


def open_panel(path: PathLike, options: Options, threads: int) -> OpenPanel:
    key, listed = options.frequency_field, options.contaminant_samples
    haplotypes, reduced, losses = read_haplotypes(
        Path(path), is_x, key, options.index_cache, threads
    )
    if haplotypes is None:
        if listed is not None:
            raise InputError(f"{path}: --contaminant-samples needs a panel of phased genotypes")
        return OpenPanel(path, read_panel(path, is_x, key), warnings=losses)
    chosen, warnings = (None, []) if listed is None else _choose(haplotypes, listed, path)
    sites = Panel(
        haplotypes.positions.astype(np.int64),
        haplotypes.alleles,
        haplotypes.frequencies(chosen).astype(np.float64),
    )
    owners = haplotypes.owners
    contaminants = (
        np.flatnonzero(np.array(chosen)[owners]).tolist() if chosen else range(len(owners))
    )
    return OpenPanel(path, sites, haplotypes, contaminants, reduced, losses + warnings)


def _choose(
    haplotypes: core.Haplotypes, listed: PathLike, panel: PathLike
) -> tuple[list[bool], list[Notice]]:
    """By sample, whether the list's first column names it."""
    samples = [name.casefold() for name in haplotypes.samples]
    known = set(samples)
    names = [
        row.cells[0]
        for row in read_table(listed)
        if row.cells[0].casefold() in known or not row.is_comment
    ]
    # What comes before the first sample may be a title and a header.
    above = list(takewhile(lambda name: name.casefold() not in known, names))
    titles = [at for at, it in enumerate(above, 1) if " " in it or column_key(it) in _HEADINGS]
    names = list(filter(None, names[max(titles, default=0) :]))
    wanted = {name.casefold() for name in names}
    chosen = [name in wanted for name in samples]
    if (count := int(np.array(chosen)[haplotypes.owners].sum())) < _LEAST_HAPLOTYPES:
        raise InputError(
            f"{listed}: its first column names {count} of the haplotypes in {panel}, and "
            f"frequencies need {_LEAST_HAPLOTYPES}; that has {some_names(haplotypes.samples)}"
        )
    unknown = [name for name in names if name.casefold() not in known]
    message = f"Not in the panel, and so not among the contaminants: {some_names(unknown)}."
    return chosen, [Notice("samples_not_in_panel", message)] * bool(unknown)
