"""eager's `UDG_Treatment` column, and what `run` makes of it."""

import pytest

import adnars
from adnars.formats.sample_table import read_sample_table
from libraries import simulated


def table(folder, rows):
    lines = ["Sample_Name\tLibrary_ID\tUDG_Treatment\tR1\tR2\tBAM"]
    lines += [
        f"{sample}\tL{number}\t{udg}\tNA\tNA\t{number}.bam"
        for number, (sample, udg) in enumerate(rows)
    ]
    (folder / "eager.tsv").write_text("\n".join(lines))
    return folder / "eager.tsv"


def test_treatments_are_read_in_any_case(tmp_path):
    cells = {"FULL": "full", "Half": "half", "None": "none", "NA": None, "": None, "Unknown": None}
    found = read_sample_table(table(tmp_path, [("bone", cell) for cell in cells]))
    assert [entry.udg for entry in found.entries] == list(cells.values())


def test_an_unknown_treatment_is_refused_with_its_line(tmp_path):
    message = (
        r"eager\.tsv, line 3: the UDG treatment must be none, half, full or unknown, not 'partial'"
    )
    with pytest.raises(adnars.InputError, match=message):
        read_sample_table(table(tmp_path, [("bone", "full"), ("bone", "partial")]))


def test_the_majority_is_endogenous_where_every_library_is_fully_treated(tmp_path):
    rows = [("full", "full"), ("full", "Full"), ("both", "full"), ("both", "half"), ("open", "NA")]
    for number in range(len(rows)):
        simulated(tmp_path, name=str(number), depth=1, seed=number)

    def chosen(**options):
        result = adnars.run_pipeline(table(tmp_path, rows), output=tmp_path / "out", **options)
        assert [sample.error for sample in result.failed] == []
        return [sample.summaries["mito"][0]["options"]["endogenous"] for sample in result.samples]

    assert chosen() == ["majority", "auto", "auto"]
    assert chosen(options={"mito": {"endogenous": "auto"}}) == ["auto"] * 3
