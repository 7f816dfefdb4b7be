"""The stage from its options to its files. The likelihoods are in the core's `xcontam` module."""

import logging
import os
from functools import reduce

import numpy as np

from adnars._core import xcontam as core
from adnars.alignments.file import ReadCounts
from adnars.errors import OptionError
from adnars.formats.genetic_map import UNIFORM, GeneticMap, read_genetic_map
from adnars.options import one_or_many, stage, thread_count
from adnars.outputs import Outputs
from adnars.references.contigs import is_x
from adnars.statistics import LikelihoodCurve
from adnars.xcontam.linkage import LinkedFit, fit_linked
from adnars.xcontam.loading import Reads, load
from adnars.xcontam.options import Options
from adnars.xcontam.panels import OpenPanel, open_panel
from adnars.xcontam.published.contamination_x import published_sites
from adnars.xcontam.result import Linkage, Methods, PanelResult, XContamResult
from adnars.xcontam.sites import Sites, for_default, require_fit
from adnars.xcontam.verdict import LEAST_SITES, site_estimate, verdict_of

_log = logging.getLogger(__name__)

_REPEAT_DEPTH = 3
"""A site this many times deeper than usual is a repeat, once that is past `max_depth`."""


@stage(Options)
def estimate_x_contamination(options: Options) -> XContamResult:
    """Estimate a male's nuclear contamination from BAM, SAM, CRAM or ANGSD's `.icnts.gz`.

    Each `panel` holds a population's allele frequencies on X, or its phased genotypes, whose
    linkage is then used. `min_depth`, `min_frequency`, `flank` and `min_base_quality` bear on the
    published methods alone. With `output`, the files `OUTPUT.*` are written.
    """
    workers = thread_count(options.threads)
    if not (paths := one_or_many(options.panel)):
        raise OptionError("--panel is needed")
    genetic_map = read_genetic_map(options.genetic_map, is_x) if options.genetic_map else UNIFORM
    panels = [open_panel(path, options, workers) for path in paths]
    if options.genetic_map and not any(panel.haplotypes for panel in panels):
        raise OptionError("--genetic-map needs a panel of phased genotypes")
    positions = reduce(np.union1d, (panel.sites.positions for panel in panels))
    reads = load(options, positions, workers)

    depths = reads.counts[:, options.flank].sum(axis=1, dtype=np.int64)
    usual_depth = float(np.median(depths[depths > 0])) if depths.any() else 0
    deepest = max(options.max_depth, round(_REPEAT_DEPTH * usual_depth))
    found = []
    for panel in panels:
        sites = Sites.of(panel.sites, positions)
        require_fit(panel.path, sites, reads.counts, reads.build)
        chosen = published_sites(options, sites, reads.build, depths)
        published = core.fit_published(reads.counts, options.flank, chosen, options.blocks, workers)
        chosen = for_default(options, sites, reads.build)
        default = _fit_default(options, reads, panel, chosen, genetic_map, deepest)
        _log.info(
            "%s: %d sites for the default and %d for the published methods; error rate %.5f",
            panel.path,
            default.sites if default else 0,
            published.two_consensus.sites,
            published.error_rate,
        )
        two, one = published.two_consensus, published.one_consensus
        found.append(
            PanelResult(
                os.fspath(panel.path),
                site_estimate(default or two, reads),
                Methods(site_estimate(two, reads), site_estimate(one, reads)),
                published.error_rate if two.sites else None,
                _linkage(panel, default),
            )
        )
        if len(found) == 1:
            curve, depth = (default or two).curve, float(depths[sites.indices].mean())
            verdict, warnings = verdict_of(found[0].contamination, reads, default)

    counts = ReadCounts.of(reads.gathered.reads) if reads.gathered else None
    warnings += [notice for panel in panels for notice in panel.warnings]
    warnings += genetic_map.warnings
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
        inputs = options.bam, options.reference, options.genetic_map, options.contaminant_samples
        with Outputs(options.output, [*inputs, *paths]) as outputs:
            outputs.write_text("xcontam.tsv", _format_table(found))
            outputs.write_summary("xcontam", options.given(), result)
    return result


def _fit_default(
    options: Options,
    reads: Reads,
    panel: OpenPanel,
    sites: Sites,
    genetic_map: GeneticMap,
    deepest: int,
) -> "core.Fit | LinkedFit | None":
    """`None` without the reads themselves, or the reference under them."""
    if reads.gathered is None:
        return None
    many, workers = options.contaminants == "many", thread_count(options.threads)
    if panel.haplotypes and not reads.is_female:
        morgans = genetic_map.at(sites.positions)
        mosaic = reads.gathered.mosaic(sites, deepest, many, panel.haplotypes, morgans)
        if mosaic and mosaic.sites >= LEAST_SITES:
            return fit_linked(mosaic, panel.contaminants, workers)
    return reads.gathered.fit(sites, deepest, many, options.blocks, workers)


def _linkage(panel: OpenPanel, fit: "core.Fit | LinkedFit | None") -> Linkage | None:
    if not (panel.haplotypes and isinstance(fit, LinkedFit)):
        return None
    jumps = fit.best.far_jumps + fit.best.near_jumps
    return Linkage(len(panel.haplotypes.owners), jumps, fit.recovery, panel.reduced)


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
