"""Typed files as Windows and spreadsheets save them give the clean file's result."""

import codecs
import contextlib
import gzip
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adnars
from adnars.formats.bed import read_bed
from adnars.formats.fasta import read_fasta
from adnars.formats.frequencies import parse_frequencies
from adnars.formats.panel import read_panel
from adnars.formats.profile import SUBSTITUTIONS, read_profile
from adnars.formats.sample_table import read_sample_table
from adnars.formats.text import read_text
from adnars.pipeline.settings import read_config
from adnars.references.contigs import is_x

TABLES = {
    "bed": (read_bed, "chr1\t1000\t2000\nchr1\t1500\t2500\nchrX\t5\t6\n"),
    "panel": (
        lambda path: vars(read_panel(path, is_x)),
        "1000\tA\t0.25\t+\tG\n2000\tC\t0.5\t-\tT\n3000\tT\t0.125\t+\tG\n",
    ),
    "profile": (
        read_profile,
        "\t".join(SUBSTITUTIONS) + "\n" + ("\t".join(["0.25"] * 12) + "\n") * 2,
    ),
    "frequencies": (
        lambda path: parse_frequencies(read_text(path), path, 3),
        "1\t0.5\t0.5\t0\t0\n2\t0\t0\t1\t0\n3\t1\t0\t0\t0\n",
    ),
    "samples": (
        lambda path: [(it.sample, it.files[0].name) for it in read_sample_table(path).entries],
        "sample\tr1\nVindija\ta_fq\nMünster\tb_fq\n",
    ),
}
OTHERS = {
    "fasta": (read_fasta, ">one first\nACGT\nNACG\n>two\nTTGA\n"),
    "config": (read_config, "[mito]\nmin-quality = 30\n"),
}
SAVED = {
    "mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
}
TYPED = {
    "commas": lambda text: text.replace("\t", ","),
    "semicolons and decimal commas": lambda text: text.replace("\t", ";").replace(".", ","),
    "spaces": lambda text: text.replace("\t", "  "),
    "quotes": lambda text: "".join(
        '"' + line.replace("\t", '","') + '"\n' for line in text.splitlines()
    ),
    "title": lambda text: "Exported on Monday\n" + text,
    "empty cells": lambda text: text.replace("\n", "\t\t\n") + "\t\t\t\n",
}


def same(read, path, clean, other):
    path.write_bytes(clean)
    expected = read(path)
    path.write_bytes(other)
    np.testing.assert_equal(read(path), expected)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("kind", TABLES | OTHERS)
def test_any_encoding_and_line_end(tmp_path, kind, saved):
    read, text = (TABLES | OTHERS)[kind]
    same(read, tmp_path / "file", text.encode(), SAVED[saved](text))


@pytest.mark.parametrize("typed", TYPED)
@pytest.mark.parametrize("kind", TABLES)
def test_any_separator_and_padding(tmp_path, kind, typed):
    read, text = TABLES[kind]
    same(read, tmp_path / "file", text.encode(), TYPED[typed](text).encode())


def workbook(**sheets):
    """Of tab-separated texts, with numbers stored as numbers."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            cells = line.split("\t")
            sheet.append([float(it) if it.replace(".", "").isdigit() else it for it in cells])
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("kind", TABLES)
def test_a_workbook(tmp_path, kind):
    read, text = TABLES[kind]
    same(read, tmp_path / "file", text.encode(), workbook(table="Exported on Monday\n\n" + text))


def test_names_in_a_workbook_stay_as_they_were_typed(tmp_path):
    path, table = tmp_path / "t.xlsx", "Sample\tR1\n#12\ta\n7\tb\n7.5\tc\n\td\n#old\te\n# see\tme\n"
    book = openpyxl.load_workbook(io.BytesIO(workbook(notes="Dug in May", samples=table)))
    book["samples"].merge_cells("A4:A5")
    book.save(path)
    found = read_sample_table(path)
    assert [entry.sample for entry in found.entries] == ["#12", "7", "7.5", "7.5"]
    assert found.warnings[0].message.endswith("comments: #old.")
    path.write_bytes(workbook(may=table, june=table))
    with pytest.raises(adnars.InputError, match="sheets may, june"):
        read_sample_table(path)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(0, 4000), st.binary(max_size=4))
def test_a_damaged_workbook_is_read_or_refused(tmp_path_factory, at, junk):
    whole, path = workbook(table=TABLES["samples"][1]), tmp_path_factory.getbasetemp() / "t.xlsx"
    path.write_bytes(whole[:at] + junk + whole[at + len(junk) :])
    with contextlib.suppress(adnars.InputError):
        read_sample_table(path)


def test_fasta_in_lower_case_with_numbers_gaps_and_a_title(tmp_path):
    (tmp_path / "r.fa").write_text("my genomes\n> one first\n 1 acgu nacg\n>two\n;note\nTT-GA\n")
    assert [(record.name, record.sequence) for record in read_fasta(tmp_path / "r.fa")] == [
        ("one", "ACGTNACG"),
        ("two", "TTGA"),
    ]


@pytest.mark.parametrize(
    ("kind", "text", "place"),
    [
        ("fasta", ">one\nACGT\n\nAC!T\n", "line 4"),
        ("fasta", ">one\nACGT\n>one\nACGT\n", "line 3"),
        ("bed", "chr1\t5\t9\nchr1\t9\t5\n", "line 2"),
        ("panel", "1000\tA\t0.25\t+\tG\n2000\tA\t25\t+\tG\n", "line 2"),
        ("panel", "1000\tA\t0.25\t+\tG\n1.23457E+08\tA\t0.5\t+\tG\n", "line 2"),
        ("samples", "sample,r1,bam\nx,a.fq,b.bam\n", "line 2"),
        ("samples", "sample,r1\nКость,a.fq\n".encode("cp1251"), "line 2.*UTF-8"),
        ("samples", b"PK\x03\x04", "workbook"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, kind, text, place):
    (tmp_path / "typed").write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(adnars.InputError, match=f"typed.*{place}"):
        (TABLES | OTHERS)[kind][0](tmp_path / "typed")


@pytest.mark.parametrize("kind", TABLES | OTHERS)
@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_no_edit_of_a_file_raises_anything_but_an_input_error(tmp_path_factory, kind, data):
    read, text = (TABLES | OTHERS)[kind]
    raw = bytearray(text.encode())
    pieces = st.binary(max_size=3) | st.sampled_from(
        [b"\t", b"\n", b'"', b"nan", b"1e99", b"-1", b"9" * 30, b"#", b">"]
    )
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(raw)))
        raw[at : at + data.draw(st.integers(0, 6))] = data.draw(pieces)
    path = tmp_path_factory.getbasetemp() / "edited"
    path.write_bytes(raw)
    try:
        read(path)
    except adnars.InputError as error:
        assert "edited" in str(error)
