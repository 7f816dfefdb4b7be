"""The stage from its options to its files. The likelihoods are in the core's `xcontam` module."""

import os

import numpy as np

from adnars._core import xcontam as core
from adnars.alignments.file import ReadCounts
from adnars.errors import OptionError
from adnars.formats.panel import read_panel
from adnars.options import one_or_many, stage, thread_count
from adnars.outputs import Outputs
from adnars.references.contigs import is_x
from adnars.statistics import LikelihoodCurve
from adnars.xcontam.loading import load
from adnars.xcontam.options import Options
from adnars.xcontam.published.contamination_x import published_sites
from adnars.xcontam.result import Methods, PanelResult, XContamResult
from adnars.xcontam.sites import Sites, for_default, require_fit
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
    workers = thread_count(options.threads)
    if not (paths := one_or_many(options.panel)):
        raise OptionError("--panel is needed")
    panels = [read_panel(path, is_x, options.frequency_field) for path in paths]
    positions = np.unique(np.concatenate([one.positions for one in panels]))
    reads = load(options, positions, workers)

    depths = reads.counts[:, options.flank].sum(axis=1, dtype=np.int64)
    usual_depth = float(np.median(depths[depths > 0])) if depths.any() else 0
    deepest, many = (
        max(options.max_depth, round(_REPEAT_DEPTH * usual_depth)),
        options.contaminants == "many",
    )
    found = []
    for path, sites in zip(paths, (Sites.of(one, positions) for one in panels), strict=True):
        require_fit(path, sites, reads.counts, reads.build)
        chosen = published_sites(options, sites, reads.build, depths)
        published = core.fit_published(reads.counts, options.flank, chosen, options.blocks, workers)
        default = None
        if reads.gathered:
            chosen = for_default(options, sites, reads.build)
            default = reads.gathered.fit(chosen, deepest, many, options.blocks, workers)
        two, one = published.two_consensus, published.one_consensus
        methods = Methods(site_estimate(two, reads), site_estimate(one, reads))
        error_rate = published.error_rate if two.sites else None
        found.append(
            PanelResult(os.fspath(path), site_estimate(default or two, reads), methods, error_rate)
        )
        if len(found) == 1:
            curve, depth = (default or two).curve, float(depths[sites.indices].mean())

    counts = ReadCounts.of(reads.gathered.reads) if reads.gathered else None
    verdict, warnings = judge(found[0].contamination, reads, has_default=default is not None)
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
