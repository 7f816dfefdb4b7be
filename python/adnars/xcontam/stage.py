"""The stage from its options to its files. The likelihoods are in the core's `xcontam` module."""

import os

import numpy as np

from adnars._core import xcontam as core
from adnars.alignments.file import ReadCounts
from adnars.errors import OptionError
from adnars.formats.panel import read_panel
from adnars.options import one_or_many, stage, thread_count
from adnars.outputs import Outputs
from adnars.references.builds import is_x
from adnars.statistics import LikelihoodCurve
from adnars.xcontam.loading import load
from adnars.xcontam.options import Options
from adnars.xcontam.result import Methods, PanelResult, XContamResult
from adnars.xcontam.sites import SiteFilters, Sites, require_fit
from adnars.xcontam.verdict import judge, site_estimate

_REPEAT_DEPTH = 3
"""A site this many times deeper than usual is a repeat, once that is past `max_depth`."""


@stage(Options)
def estimate_x_contamination(options: Options) -> XContamResult:
    """Estimate a male's nuclear contamination from BAM, SAM, CRAM or ANGSD's `.icnts.gz`.

    Each `panel` holds a population's allele frequencies on X. `min_depth`, `min_frequency`,
    `flank` and `min_base_quality` bear on the published methods alone. With `output`, the files
    `OUTPUT.*` are written.
    """
    chosen = SiteFilters(
        options.min_depth,
        options.max_depth,
        options.min_frequency,
        options.min_distance,
        options.transversions_only,
        options.span(),
    )
    workers = thread_count(options.threads)
    if not (paths := one_or_many(options.panel)):
        raise OptionError("--panel is needed")
    panels = [read_panel(path, is_x, options.frequency_field) for path in paths]
    positions = np.unique(np.concatenate([one.positions for one in panels]))
    reads = load(
        options.bam,
        options,
        options.reference,
        positions,
        options.flank,
        options.min_base_quality,
        workers,
    )

    depths = reads.counts[:, options.flank].sum(axis=1, dtype=np.int64)
    usual_depth = float(np.median(depths[depths > 0])) if depths.any() else 0
    found, defaults = [], []
    for path, sites in zip(paths, (Sites.of(one, positions) for one in panels), strict=True):
        require_fit(path, sites, reads.counts, reads.build)
        error, two, one = core.fit_published(
            reads.counts,
            options.flank,
            chosen.for_paper(sites, reads.build, depths),
            options.blocks,
            workers,
        )
        deepest = max(options.max_depth, round(_REPEAT_DEPTH * usual_depth))
        usable = chosen.for_default(sites, reads.build)
        defaults.append(
            reads.gathered.fit(
                usable, deepest, options.contaminants == "many", options.blocks, workers
            )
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
    if options.output is not None:
        with Outputs(options.output, [options.bam, options.reference, *paths]) as outputs:
            outputs.write_text("xcontam.tsv", _format_table(found))
            outputs.write_summary("xcontam", options.given(), result)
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
