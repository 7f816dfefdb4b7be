"""A small workbook whose sheet reaches far is refused before it is loaded."""

import struct
import zipfile

import openpyxl
import pytest

from adnars import InputError
from adnars.formats.table import read_table


def workbook(path, change):
    book = openpyxl.Workbook()
    book.active.append(["sample", "r1"])
    change(book)
    book.save(path)
    return path


def test_a_stray_cell_is_named(tmp_path):
    path = workbook(tmp_path / "t.xlsx", lambda book: book.active.cell(1048576, 95, "x"))
    with pytest.raises(
        InputError, match=r"t\.xlsx: the sheet Sheet reaches to CQ1048576.*5,000,000"
    ):
        read_table(path)


def test_a_far_format_and_a_hidden_sheet_do_no_harm(tmp_path):
    def change(book):
        book.active["CQ1048576"].number_format = "0.00"
        (hidden := book.create_sheet()).sheet_state = "hidden"
        hidden["A1"] = hidden["CQ1048576"] = 1

    assert [row.cells for row in read_table(workbook(tmp_path / "t.xlsx", change))] == [
        ["sample", "r1"]
    ]


@pytest.mark.parametrize(
    ("part", "content"),
    [
        (
            "content.xml",
            '<t:table xmlns:t="t" t:name="s"><t:table-row t:number-rows-repeated="1048575"/>'
            '<t:table-row><t:table-cell t:number-columns-repeated="94"/>'
            '<t:table-cell t:value-type="string"/></t:table-row></t:table>',
        ),
        ("xl/worksheets/sheet1.bin", struct.pack("<2BI2B2Id", 0, 4, 1048575, 5, 16, 94, 0, 1.5)),
    ],
)
def test_the_other_formats_are_judged_too(tmp_path, part, content):
    with zipfile.ZipFile(tmp_path / "t", "w") as book:
        book.writestr(part, content)
    with pytest.raises(InputError, match="reaches to CQ1048576"):
        read_table(tmp_path / "t")
