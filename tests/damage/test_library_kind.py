"""The kind of library from thin, masked and barcoded reads."""

import numpy as np
import pysam
import pytest

import adnars
from libraries import RCRS, rewrite, sam_line, simulated, write_fasta, write_sam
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
    if edit is clipped and library == "full-udg":
        # Clipped bases are still there to be compared.
        kind = ("unknown", "full")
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


def locally_aligned(folder, contig):
    """The library, and its reads with any mismatch in an end's last three bases clipped off."""
    genome = RCRS if contig == "chrM" else RCRS[:-100]
    fasta, lines = write_fasta(folder / "r.fa", **{contig: genome}), []
    bam = simulated(folder, fasta, reference=fasta, contaminant=fasta, depth=40)[1]
    for read in pysam.AlignmentFile(bam):
        start, bases = read.reference_start, read.query_sequence
        if len(read.cigartuples) == 1 and 3200 < start < 16000:
            differs = np.array(list(bases)) != np.array(list(RCRS[start : start + len(bases)]))
            left, right = (
                np.flatnonzero(it[:3]).max(initial=-1) + 1 for it in (differs, differs[::-1])
            )
            cigar = (
                f"{left}S" * bool(left)
                + f"{len(bases) - left - right}M"
                + f"{right}S" * bool(right)
            )
            fields = {"flag": read.flag, "contig": contig, "name": read.query_name}
            lines.append(
                (
                    sam_line(start + 1, bases, **fields),
                    sam_line(start + left + 1, bases, cigar=cigar, **fields),
                )
            )
    return [
        write_sam(folder / name, own, [(contig, len(genome))])
        for name, own in zip(("whole.sam", "local.sam"), zip(*lines, strict=True), strict=True)
    ]


def test_ends_that_an_aligner_clipped_are_compared_with_the_reference(tmp_path):
    whole, local = map(adnars.profile_damage, locally_aligned(tmp_path, "chrM"))
    assert local.library == whole.library
    assert local.five_prime["C>T"] == pytest.approx(whole.five_prime["C>T"], abs=0.002)
    assert local.three_prime["G>A"] == pytest.approx(whole.three_prime["G>A"], abs=0.002)
    assert local.contamination.high == pytest.approx(whole.contamination.high, abs=0.01)
    assert not local.warnings


def test_clipped_ends_that_md_tags_cannot_show_are_warned_of(tmp_path):
    local = locally_aligned(tmp_path, "7")[1]
    tagged = tmp_path / "tagged.sam"
    tagged.write_text(pysam.calmd(str(local), str(tmp_path / "r.fa")))
    assert "clipped_ends" in [it.code for it in adnars.profile_damage(tagged).warnings]
    assert not adnars.profile_damage(tagged, reference=tmp_path / "r.fa").warnings


def test_a_clipped_adapter_stays_clipped(tmp_path):
    def edit(start, bases):
        return start, bases + "AGATCGGAAGAGCACACGTC", f"{len(bases)}M20S"

    found = adnars.profile_damage(edited(tmp_path, "full-udg", edit))
    assert np.nanmax(found.five_prime["C>A"]) < 0.02
    assert found.contamination.estimate is None


def test_single_strands_may_be_read_from_the_other_strand(tmp_path):
    bam = simulated(tmp_path, library="single", contamination=0.3)[1]
    turned = lambda read: [read | {"flag": str(int(read["flag"]) ^ 16)}]  # noqa: E731
    other = rewrite(bam, tmp_path / "other.bam", [("chrM", 16569)], turned)
    own, found = adnars.profile_damage(bam), adnars.profile_damage(other)
    assert (found.library.strands, found.library.udg, found.library.other_strand) == (
        "single",
        "none",
        True,
    )
    assert found.five_prime_damage == own.three_prime_damage
    assert found.contamination.estimate == pytest.approx(own.contamination.estimate, abs=0.02)


def test_three_reads_have_no_pattern(tmp_path):
    starts = [RCRS.index("C", at) for at in (1000, 2000, 5000)]
    lines = [sam_line(at + 1, "T" + RCRS[at + 1 : at + 40]) for at in starts]
    found = adnars.profile_damage(write_sam(tmp_path / "three.sam", lines))
    assert found.library.description == "too few molecules to tell"
    assert found.five_prime_damage.estimate is None


def test_oase_is_single_stranded_and_untreated():
    assert kind_of(real_data("real/oase-x.bam")) == ("single", "none")
