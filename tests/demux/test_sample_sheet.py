"""Sample sheets as labs keep and save them."""

import tarfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adnars import InputError
from adnars.formats.cycles import Cycles, ReadStructure, parse_cycles
from adnars.formats.sample_sheet import read_sample_sheet
from support import real_data

ROWS = [("bone", "ACGTACGT", "TTGGCCAA"), ("tooth_2", "GGATCCNN", "CATGCATG")]
SHEETS = {
    "deml": "#Index1\tIndex2\tName\n{1}\t{2}\t{0}\n{4}\t{5}\t{3}\n",
    "v1": "[Header],,,\nIEMFileVersion,4,,\n[Reads],,,\n76,,,\n[Data],,,\n"
    "Sample_ID,Sample_Name,I7_Index_ID,index,I5_Index_ID,index2\n"
    "{0},same,D701,{1},D501,{2}\n{3},same,D702,{4},D502,{5}\n",
    "v2": "[Header]\nFileFormatVersion,2\n[BCLConvert_Settings]\nAdapterRead1,AGATCGGAAGAGC\n"
    "[BCLConvert_Data]\nSample_ID,Index,Index2\n{0},{1},{2}\n{3},{4},{5}\n"
    "[Cloud_Data]\nSample_ID,ProjectName\n{0},cave\n",
    "lab": "Run of March\n\nLibrary,P7 index,P7 sequence,P5 index,P5 sequence,Notes\n"
    "{0},12,{1},33,{2},petrous\n,,,,,\n# left out,1,AAAAAAAA,2,CCCCCCCC\n{3},13,{4},34,{5},\n",
    "joined": "sample_id\tbarcode\n{0}\t{1}-{2}\n{3}\t{4}+{5}\n",
    "loose": "Sample,Index 1 (i7),i5 workflow B\n{0},{1},{2}\n{3},{4},{5}\n",
    "bare": "{0} {1} {2}\n{3} {4} {5}\n",
    "other words": "Probe,vorne,hinten\n{0},{1},{2}\n{3},{4},{5}\n",
}
SAVINGS = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "lower case": lambda text: text.lower().encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "sheet").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sample_sheet(tmp_path / "sheet", **options).rows

    return read


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", SHEETS)
def test_every_kind_gives_the_same_rows(read, kind, saving):
    rows = read(SAVINGS[saving](SHEETS[kind].format(*ROWS[0], *ROWS[1])))
    assert [(row.sample, row.index1, row.index2) for row in rows] == ROWS


def test_lanes_and_several_pairs_for_one_sample(read):
    rows = read("Lane,Name,Index\n1-2,a,AAAA\nL003,b,AAAA\n,b,CCCC\n4.0,c,AAAA\n")
    assert [(row.sample, row.lane) for row in rows] == [
        ("a", 1),
        ("a", 2),
        ("b", 3),
        ("b", None),
        ("c", 4),
    ]


def test_another_column_can_name_the_samples(read):
    rows = read("Sample_ID,Sample_Name,Index\n1,bone,AAAA\n", name_column="sample name")
    assert rows[0].sample == "bone"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,ACGT\nb,acgtNN", "lines 2 and 3: samples a and b have the same indices"),
        ("a,ACGT\nA,TTTT", "differ only in case"),
        ("../a,ACGT", "line 2: .*cannot be part of a file name"),
        ("a\\b,ACGT", "cannot be part of a file name"),
        ("Unassigned,ACGT", "taken by another output file"),
        ("a" * 200 + ",ACGT", "longer than the limit"),
        ("a,ACGT\nb,ACXT", "line 3: an index must be"),
        ("a,ACGT\nb,", "line 3: sample b has no index"),
        ("a,ACGT\n,TTTT", "line 3: the sample has no name"),
        ("a," + "A" * 33, "limit of 32 bases"),
        ("a,ACGT,first", "a lane must be"),
        ("", "lists no samples"),
    ],
)
def test_faults_are_named(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(f"Name,Index,Lane\n{rows}\n")


@pytest.mark.parametrize(
    "text", ["", "just some words\n", "1,a,b,ACGT\n2,c,d,TTTT\n", "Lane,Index\n1,ACGT\n1,TTTT\n"]
)
def test_columns_are_never_guessed(read, text):
    with pytest.raises(InputError, match="cannot tell the columns"):
        read(text)


def test_a_number_sign_can_start_a_name(read):
    for header in ("Name,Index\n", ""):
        assert [row.sample for row in read(header + "#12,AAAA\nb,CCCC\n# c,GGGG\n")] == ["#12", "b"]


@pytest.mark.parametrize(
    "text", ["[Data]\nSample_ID,Sample_Name\nbone,x\n", "Name,Index\nbone,\n", "Sample_ID\nbone"]
)
def test_a_lone_sample_needs_no_index(read, text):
    assert [(row.sample, row.index1) for row in read(text)] == [("bone", "")]


def test_cycles_of_the_sheet_and_of_its_rows(tmp_path):
    def structure(text, lane=None):
        (tmp_path / "sheet").write_text(text)
        return read_sample_sheet(tmp_path / "sheet").structure(lane)

    expected = ReadStructure(
        Cycles(range(6, 56), (range(5),), 56),
        Cycles(range(8), (range(8, 17),), 17),
        None,
        Cycles(range(50), (), 51),
    )
    text = "[Settings]\nOverrideCycles,U5N1Y50;I8U9;Y50N1\n[Data]\nSample_ID,Index\na,AAAA\n"
    assert structure(text) == structure(text.replace(",", ";").lower()) == expected
    rows = "Lane,Name,Index,OverrideCycles\n1,a,AAAA,Y9;I4N2\n1,b,CCCCCC,Y9;I6\n"
    assert structure(rows) == ReadStructure()
    rows += "2,c,AAAA,U5N1Y50;I8U9;Y50N1\n"
    assert structure(rows, lane=2) == expected
    with pytest.raises(InputError, match="lines 3 and 4: OverrideCycles differ"):
        structure(rows)


@settings(max_examples=300, derandomize=True)
@given(st.lists(st.sampled_from(["Y5", "I8", "U3", "N10", ";", ";", "0", "*", "R1:", "é"])))
def test_any_cycles_are_understood_or_refused(parts):
    try:
        structure = parse_cycles("".join(parts))
    except ValueError as cause:
        assert str(cause).startswith(("must be", "has "))
    else:
        for read in filter(None, vars(structure).values()):
            cycles = [cycle for span in (read.kept, *read.umis) for cycle in span]
            assert len(cycles) == len(set(cycles) & set(range(read.total)))


def test_a_real_miseq_sheet(read):
    with tarfile.open(real_data("illumina/miseq-run.tar.gz")) as archive:
        (name,) = (name for name in archive.getnames() if name.endswith("SampleSheet.csv"))
        rows = read(archive.extractfile(name).read())
    assert len(rows) == 96
    assert (rows[0].sample, rows[0].index1, rows[0].index2) == (
        "10589429",
        "TAGGGTTAANNN",
        "TAGCTTGT",
    )
