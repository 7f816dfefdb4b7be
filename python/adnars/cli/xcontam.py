"""`adnars xcontam`."""

import click

from adnars.cli.shell import Rows, command_for
from adnars.wording import percent, with_interval
from adnars.xcontam import XContamResult, estimate_x_contamination
from adnars.xcontam.result import SiteEstimate


@command_for(estimate_x_contamination, "Reading the X chromosome")
def command(result: XContamResult) -> Rows:
    """Estimate a male's nuclear contamination from BAM, SAM, CRAM or ANGSD's .icnts.gz."""
    click.echo(result.verdict)
    rows = []
    for panel in result.panels:
        rows += [
            ("panel", panel.panel),
            ("contamination", _with_sites(panel.contamination)),
            ("two-consensus", _with_sites(panel.methods.two_consensus)),
            ("one-consensus", _with_sites(panel.methods.one_consensus)),
            ("error rate", percent(panel.error_rate, 2)),
        ]
        if panel.linkage:
            rows.append(("linkage", f"with {panel.linkage.haplotypes:,} haplotypes"))
        if panel.linkage and panel.linkage.reduced_panel:
            rows.append(("reduced panel", str(panel.linkage.reduced_panel)))
    return rows


def _with_sites(found: SiteEstimate) -> str:
    return f"{with_interval(found)}, from {found.sites:,} sites"
