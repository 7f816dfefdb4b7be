"""The stage from its options to its files. The likelihoods are in the core's `xcontam` module."""

import os
from collections.abc import Sequence
from typing import Literal

import numpy as np

from adnars._core import xcontam as core
from adnars.alignments.file import MIN_LENGTH, Filters, ReadCounts
from adnars.errors import OptionError
from adnars.formats.panel import read_panel
from adnars.options import PathLike, one_or_many, require_choice, require_range, thread_count
from adnars.outputs import Outputs
from adnars.references.builds import is_x
from adnars.statistics import LikelihoodCurve
from adnars.xcontam.loading import load
from adnars.xcontam.result import Methods, PanelResult, XContamResult
from adnars.xcontam.sites import SiteFilters, Sites, parse_span, require_fit
from adnars.xcontam.verdict import judge, site_estimate

MIN_MAPPING_QUALITY = 30
CONTAMINANTS = ("one", "many")
_REPEAT_DEPTH = 3
"""A site this many times deeper than usual is a repeat, once that is past `max_depth`."""


def estimate_x_contamination(
    bam: PathLike,
    *,
    panel: PathLike | Sequence[PathLike],
    output: PathLike | None = None,
    reference: PathLike | None = None,
    frequency_field: str | None = None,
    contaminants: Literal["one", "many"] = "one",
    region: str | None = None,
    transversions_only: bool = False,
    min_depth: int = 3,
    max_depth: int = 20,
    min_frequency: float = 0.05,
    min_distance: int = 10,
    flank: int = 4,
    blocks: int = 1000,
    min_base_quality: int = 20,
    min_mapping_quality: int = MIN_MAPPING_QUALITY,
    min_length: int = MIN_LENGTH,
    keep_duplicates: bool = False,
    threads: int | None = None,
) -> XContamResult:
    """Estimate a male's nuclear contamination from BAM, SAM, CRAM or ANGSD's `.icnts.gz`.

    Each `panel` holds a population's allele frequencies on X. `min_depth`, `min_frequency`,
    `flank` and `min_base_quality` bear on the published methods alone. With `output`, the files
    `OUTPUT.*` are written.
    """
    options = dict(locals())
    require_choice("contaminants", contaminants, CONTAMINANTS)
    require_range("flank", flank, 1, 20)
    require_range("blocks", blocks, 2, 10**6)
    require_range("min_base_quality", min_base_quality, 0, 93)
    chosen = SiteFilters(
        min_depth, max_depth, min_frequency, min_distance, transversions_only, parse_span(region)
    )
    filters = Filters(min_mapping_quality, min_length, keep_duplicates)
    workers = thread_count(threads)
    if not (paths := one_or_many(panel)):
        raise OptionError("--panel is needed")
    panels = [read_panel(path, is_x, frequency_field) for path in paths]
    positions = np.unique(np.concatenate([one.positions for one in panels]))
    reads = load(bam, filters, reference, positions, flank, min_base_quality, workers)

    depths = reads.counts[:, flank].sum(axis=1, dtype=np.int64)
    usual_depth = float(np.median(depths[depths > 0])) if depths.any() else 0
    found, defaults = [], []
    for path, sites in zip(paths, (Sites.of(one, positions) for one in panels), strict=True):
        require_fit(path, sites, reads.counts, reads.build)
        error, two, one = core.fit_published(
            reads.counts, flank, chosen.for_paper(sites, reads.build, depths), blocks, workers
        )
        deepest = max(max_depth, round(_REPEAT_DEPTH * usual_depth))
        usable = chosen.for_default(sites, reads.build)
        defaults.append(
            reads.gathered.fit(usable, deepest, contaminants == "many", blocks, workers)
            if reads.gathered
            else None
        )
        default, two_consensus, one_consensus = (
            site_estimate(fit, reads) for fit in (defaults[-1] or two, two, one)
        )
        found.append(
            PanelResult(
                os.fspath(path),
                default,
                Methods(two_consensus, one_consensus),
                error if two["sites"] else None,
            )
        )
        if len(found) == 1:
            curve, depth = (defaults[0] or two)["curve"], float(depths[sites.indices].mean())

    counts = ReadCounts.of(reads.gathered.reads) if reads.gathered else None
    verdict, warnings = judge(found[0].contamination, reads, has_default=defaults[0] is not None)
    result = XContamResult(
        verdict=verdict,
        contamination=found[0].contamination,
        methods=found[0].methods,
        error_rate=found[0].error_rate,
        curve=LikelihoodCurve.of(
            curve[: None if found[0].contamination.estimate is not None else 0]
        ),
        panels=found,
        depth=depth,
        x_ratio=reads.x_ratio,
        build=reads.build.name if reads.build else None,
        reads=counts,
        warnings=warnings + (counts.notices() if counts else []),
    )
    if output is not None:
        with Outputs(output, [bam, reference, *paths]) as outputs:
            outputs.write_text("xcontam.tsv", _format_table(found))
            outputs.write_summary("xcontam", options, result)
    return result


def _format_table(panels: list[PanelResult]) -> str:
    """For each panel, contaminationX's two rows and the default's. It has no header."""
    rows = [
        [
            name,
            *(
                "NA" if value is None else f"{value:.6g}"
                for value in (found.estimate, found.low, found.high, panel.error_rate)
            ),
            str(found.sites),
        ]
        for panel in panels
        for name, found in (
            ("One-cns", panel.methods.one_consensus),
            ("Two-cns", panel.methods.two_consensus),
            ("adnars", panel.contamination),
        )
    ]
    return "".join("\t".join(row) + "\n" for row in rows)
