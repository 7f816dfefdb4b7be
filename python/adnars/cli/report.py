"""`adnars report`."""

from pathlib import Path
from typing import Any

import click

from adnars.cli import flags
from adnars.cli.run import show_results
from adnars.pipeline import write_report


@click.command(params=flags.parameters(write_report))
def command(**options: Any) -> None:
    """Make the tables and the report from summaries that were written stage by stage.

    FOLDERS are searched in depth. A sample is the summaries that share the last part of their
    prefix, like damage/bone and mito/bone. Folders that `adnars run` wrote are read as they ran.
    """
    show_results(flags.call(write_report, options), Path(options["output"]))
