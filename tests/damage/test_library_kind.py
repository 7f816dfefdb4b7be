"""The kind of library from thin, masked and barcoded reads."""

import numpy as np
import pysam
import pytest

import adnars
from libraries import RCRS, sam_line, simulated, write_sam
from support import real_data


def kind_of(path):
    library = adnars.profile_damage(path).library
    return library.strands, library.udg


def edited(folder, library, edit):
    """`edit` gives an ungapped read's new position, bases and CIGAR."""
    lines = []
    for read in pysam.AlignmentFile(simulated(folder, library=library, contamination=0.1)[1]):
        if len(read.cigartuples) == 1 and 20 < read.reference_start < 16000:
            start, bases, cigar = edit(read.reference_start + 1, read.query_sequence)
            lines.append(sam_line(start, bases, flag=read.flag, cigar=cigar))
    return write_sam(folder / "edited.sam", lines)


def masked(start, bases):
    return start, f"NN{bases[2:-2]}NN", None


def clipped(start, bases):
    return start + 2, bases, f"2S{len(bases) - 4}M2S"


@pytest.mark.parametrize("edit", [masked, clipped])
@pytest.mark.parametrize(
    ("library", "kind"),
    [
        ("double", ("double", "none")),
        ("single", ("single", "none")),
        ("full-udg", ("unknown", "unknown")),
    ],
)
def test_masked_ends_are_missing_data(tmp_path, edit, library, kind):
    found = adnars.profile_damage(edited(tmp_path, library, edit))
    assert (found.library.strands, found.library.udg) == kind
    assert "too_little_data" not in [notice.code for notice in found.warnings]


@pytest.mark.parametrize("ends", ["random", "fixed", "some"])
@pytest.mark.parametrize(
    ("library", "kind"), [("full-udg", ("unknown", "full")), ("half-udg", ("double", "half"))]
)
def test_bases_that_are_not_the_molecules_are_not_damage(tmp_path, ends, library, kind):
    random = np.random.default_rng(0)

    def edit(start, bases):
        left, right = ("".join(random.choice(list("ACGT"), 3)) for _ in range(2))
        if ends == "some":
            return (
                start,
                left[0] + bases[1:-1] + right[0] if random.random() < 0.05 else bases,
                None,
            )
        return start - 3, f"TGT{bases}ACA" if ends == "fixed" else left + bases + right, None

    found = adnars.profile_damage(edited(tmp_path, library, edit))
    assert (found.library.strands, found.library.udg) == kind
    if ends != "some" or library == "full-udg":
        assert found.contamination.estimate is None


def test_a_thin_untreated_library_with_a_steep_fall_is_never_half_udg(tmp_path):
    kinds = []
    for seed in range(20):
        random, lines = np.random.default_rng(seed), []
        rates = 0.015 + 0.2 * (0.45 ** np.arange(40) + 0.7 ** np.arange(40)[::-1])
        for start in random.integers(4000, 16000, 500):
            bases = np.array(list(RCRS[start : start + 40]))
            bases[(bases == "C") & (random.random(40) < rates)] = "T"
            lines.append(sam_line(start + 1, "".join(bases)))
        kinds.append(kind_of(write_sam(tmp_path / "thin.sam", lines)))
    assert ("single", "half") not in kinds
    assert kinds.count(("single", "none")) >= 17


def test_oase_is_single_stranded_and_untreated():
    assert kind_of(real_data("real/oase-x.bam")) == ("single", "none")
