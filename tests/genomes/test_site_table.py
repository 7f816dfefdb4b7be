"""The tables of sites, as `run` reads them back."""

import pytest

from adnars import InputError
from adnars.genomes.site_table import read_columns

TABLE = "contig\tbase\tentropy\tdepth\nchrM\ta\tNA\t0\nchrM\t-\t0.25\t70000\n"


def test_columns_are_read_by_name_in_any_order(tmp_path):
    (path := tmp_path / "x.sites.tsv").write_text(TABLE)
    assert read_columns(path, depth="i4", base="S1").tolist() == [(0, b"a"), (70_000, b"-")]


@pytest.mark.parametrize(
    "text", ["", TABLE[:-3], TABLE.replace("depth", "reads"), TABLE.replace("70000", "9" * 12)]
)
def test_a_table_that_was_cut_or_edited_is_named(tmp_path, text):
    (path := tmp_path / "x.sites.tsv").write_text(text)
    with pytest.raises(InputError, match=r"x\.sites\.tsv: this is not a table of sites"):
        read_columns(path, depth="i4", base="S1")
