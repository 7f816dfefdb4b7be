"""A run's tables, page and MultiQC file, drawn from the stages' summaries alone."""

from adnars.report.blanks import overviews
from adnars.report.janno import format_janno
from adnars.report.multiqc import format_multiqc
from adnars.report.page import format_page
from adnars.report.tables import format_libraries, format_table, format_taxa

__all__ = [
    "format_janno",
    "format_libraries",
    "format_multiqc",
    "format_page",
    "format_table",
    "format_taxa",
    "overviews",
]
