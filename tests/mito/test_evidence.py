"""What the reads show of a haplogroup, on any human reference."""

import numpy as np
import pytest

import adnars
from adnars.dna import decode
from adnars.references.phylotree import phylotree
from libraries import RCRS, rewrite, sam_line, simulated, write_fasta, write_sam
from support import real_data

# By PhyloTree 17: H2a2a1, which is the rCRS, up to H, and then down to H1c.
H1C = ["263G", "477C", "750G", "1438G", "3010A", "4769G", "8860G", "15326G"]


def with_bases(genome, **bases):
    letters = list(genome)
    for name, base in bases.items():
        letters[int(name.removeprefix("at")) - 1] = base
    return "".join(letters)


def test_mutations_are_found_missing_unread_or_private(tmp_path):
    genome = with_bases(decode(phylotree().genome("H1c")), at1438="A", at7000="C", at16519="C")
    _, bam = simulated(tmp_path, write_fasta(tmp_path / "g.fa", g=genome), depth=15)

    def with_a_hole(read):
        return [] if 4550 < int(read["ref_pos"]) < 4800 else [read]

    found = adnars.reconstruct_mito(
        rewrite(bam, tmp_path / "hole.bam", [("chrM", 16569)], with_a_hole)
    )
    assert found.endogenous.haplogroup == "H1c"
    assert vars(found.endogenous.mutations) == {
        "found": [name for name in H1C if name not in ("1438G", "4769G")],
        "missing": ["1438G"],
        "unread": ["4769G"],
        "private": ["7000C"],
    }


def test_a_real_a2_shows_its_clades_mutations():
    found = adnars.reconstruct_mito(real_data("real/ancient-a2.bam")).endogenous
    assert {"663G", "1736G", "4248C", "4824G", "8794T"} <= set(found.mutations.found)


def test_a_variant_that_no_read_shows_is_inferred(tmp_path):
    _, bam = simulated(
        tmp_path, write_fasta(tmp_path / "g.fa", g=decode(phylotree().genome("H1c"))), depth=15
    )

    def misread(read):
        """One poor read is put over 8860, with neither the rCRS's base nor the genome's."""
        return [] if 8650 < int(read["ref_pos"]) <= 8860 else [read]

    text = rewrite(bam, tmp_path / "g.sam", [("chrM", 16569)], misread, mode="w").read_text()
    line = sam_line(
        8840, with_bases(RCRS, at8860="T")[8839:8879], qualities="I" * 20 + "#" + "I" * 19
    )
    (tmp_path / "g.sam").write_text(text + line)
    found = adnars.reconstruct_mito(tmp_path / "g.sam", output=tmp_path / "o").endogenous
    assert (found.inferred, found.mutations.unread) == (["8860G"], ["8860G"])
    records = (tmp_path / "o.endogenous.vcf").read_text().splitlines()
    assert [row.split()[1] for row in records if "\tINFERRED" in row] == ["8860"]


def test_min_depth_masks_the_bases_that_fewer_reads_show(tmp_path):
    _, bam = simulated(tmp_path, write_fasta(tmp_path / "g.fa", g=RCRS), depth=3)
    plain, masked = (adnars.reconstruct_mito(bam, min_depth=depth) for depth in (0, 3))
    is_sure, is_deep = masked.endogenous.qualities >= 20, masked.counts.max(axis=1) >= 3
    assert not (is_sure & ~is_deep).any()
    assert np.mean(is_sure[is_deep & (plain.endogenous.qualities >= 20)]) > 0.99
    assert masked.endogenous.unknown_bases > plain.endogenous.unknown_bases + 5000


def test_a_clade_that_only_means_unresolved_is_no_haplogroup(tmp_path):
    lines = [sam_line(at, RCRS[at - 1 : at + 60], name=str(at)) for at in (2730, 7120, 8440)]
    assert (
        adnars.reconstruct_mito(write_sam(tmp_path / "three.sam", lines)).endogenous.haplogroup
        is None
    )
    trunk = write_fasta(tmp_path / "l3.fa", l3=decode(phylotree().genome("L3")))
    assert (
        adnars.reconstruct_mito(simulated(tmp_path, trunk, depth=10)[1]).endogenous.haplogroup
        == "L3"
    )


@pytest.mark.parametrize(
    ("turn", "depth", "given"),
    [(576, 20, True), (576, 20, False), (9000, 2, False), (40, 20, True)],
)
def test_a_turned_human_reference_gives_the_rcrss_names(tmp_path, turn, depth, given):
    # As CHM13's chrM: no spacer, one more C at 315, and another first base.
    circle = RCRS[:315] + "C" + RCRS[315:].replace("N", "")
    turned = write_fasta(tmp_path / "turned.fa", chrM=circle[turn:] + circle[:turn])
    truth, reads = simulated(tmp_path, "D4b1a2", contamination=0.2, depth=depth, format="molecules")
    plain = adnars.reconstruct_mito(adnars.map_reads(reads, output=tmp_path / "plain").bam)
    bam = adnars.map_reads(reads, reference=turned, output=tmp_path / "turned").bam
    result = adnars.reconstruct_mito(bam, reference=turned if given else None)
    assert result.endogenous.haplogroup == plain.endogenous.haplogroup is not None
    assert result.endogenous.mutations.found == plain.endogenous.mutations.found
    assert depth < 20 or result.endogenous.variants == plain.endogenous.variants
    assert result.contamination.low <= truth.contamination <= result.contamination.high
