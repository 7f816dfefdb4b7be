from collections import Counter

import numpy as np
import pysam
import pytest

import adnars
from adnars.formats.profile import read_profile
from libraries import rewrite, simulated
from support import adnars as command
from support import real_data, summary

COMPLEMENT = str.maketrans("ACGT", "TGCA")


def plain_counts(bam):
    """(end, distance, reference base, read base, other end deaminated), by way of htslib."""
    counts = Counter()
    for read in pysam.AlignmentFile(bam):
        pairs = [
            (old.upper(), read.query_sequence[at])
            for at, _, old in read.get_aligned_pairs(with_seq=True)
        ]
        if read.is_reverse:
            pairs = [
                (old.translate(COMPLEMENT), new.translate(COMPLEMENT))
                for old, new in reversed(pairs)
            ]
        for end, ordered in enumerate((pairs, pairs[::-1])):
            other = ordered[-1] in (("C", "T"), ("G", "A"))
            counts.update(
                (end, distance, *pair, other) for distance, pair in enumerate(ordered[:25])
            )
    return counts


def test_rates_are_those_of_a_plain_count(tmp_path):
    _, whole = simulated(tmp_path, depth=8, quality=20)
    ungapped = lambda read: [read] if read["cigar"][:-1].isdigit() else []  # noqa: E731
    bam = rewrite(whole, tmp_path / "ungapped.bam", [("chrM", 16569)], ungapped)
    counts, found = plain_counts(bam), adnars.profile_damage(bam)
    tables = {
        (0, (False, True)): found.five_prime,
        (1, (False, True)): found.three_prime,
        (0, (True,)): found.conditional_five_prime,
        (1, (True,)): found.conditional_three_prime,
    }
    for (end, others), rates in tables.items():
        assert len(rates) == 12
        for name, values in rates.items():
            for distance, value in enumerate(values):
                by_base = {
                    new: sum(counts[end, distance, name[0], new, other] for other in others)
                    for new in "ACGT"
                }
                assert value == pytest.approx(by_base[name[2]] / sum(by_base.values()))
    assert (
        found.lengths.tolist()
        == np.bincount([read.query_length for read in pysam.AlignmentFile(bam)]).tolist()
    )


@pytest.mark.parametrize(
    ("kind", "strands", "udg"),
    [
        ("double", "double", "none"),
        ("single", "single", "none"),
        ("half-udg", "double", "half"),
        ("full-udg", "unknown", "full"),
        ("3-prime-only", "double", "none"),
    ],
)
def test_the_kind_of_library_is_found(tmp_path, kind, strands, udg):
    library = adnars.profile_damage(simulated(tmp_path, library=kind, contamination=0.2)[1]).library
    assert (library.strands, library.udg) == (strands, udg)


def test_both_intervals_hold_the_share_of_molecules(tmp_path):
    held, widths = [], []
    for seed, share in enumerate([0, 0.1, 0.3, 0.6, 0.8]):
        truth, bam = simulated(tmp_path, depth=150, contamination=share, seed=seed)
        result = adnars.profile_damage(bam)
        both = result.contamination, result.contdeam
        held.append([it.low <= truth.contamination_of_molecules <= it.high for it in both])
        widths.append([it.high - it.low for it in both])
    assert np.sum(held, axis=0).min() >= 4
    own, published = np.mean(widths, axis=0)
    assert own < 0.85 * published < 0.15


def test_without_damage_at_both_ends_contdeam_gives_no_number(tmp_path):
    found = adnars.profile_damage(simulated(tmp_path, library="3-prime-only")[1])
    assert found.contdeam == adnars.Estimate(None, 0, 1)


def test_profiles_are_written_as_schmutzi_reads_them(tmp_path):
    command("damage", simulated(tmp_path)[1], "-o", tmp_path / "out")
    header = (tmp_path / "out.5p.prof").read_text().splitlines()[0]
    assert header == "A>C\tA>G\tA>T\tC>A\tC>G\tC>T\tG>A\tG>C\tG>T\tT>A\tT>C\tT>G"
    stored = summary(tmp_path / "out", "damage")["three_prime"]["G>A"]
    assert read_profile(tmp_path / "out.3p.prof")["G>A"] == pytest.approx(stored, rel=1e-5)


def test_nuclear_reads_need_md_tags_or_a_reference(tmp_path):
    _, bam = simulated(tmp_path, depth=1)
    bare = rewrite(
        bam,
        tmp_path / "bare.bam",
        [("7", 10**8)],
        lambda read: [read | {"ref_name": "7", "tags": []}],
    )
    with pytest.raises(adnars.InputError, match="no MD tags"):
        adnars.profile_damage(bare)


def test_the_headerless_sima_reads_are_single_stranded():
    found = adnars.profile_damage(real_data("reads/sima-nuclear-headerless.sam.gz"))
    assert found.library.strands == "single"
    # AuthentiCT gives 82.2 to 85.9%.
    assert (
        found.contamination.high - 0.045
        < found.contamination.low
        < 0.822
        < found.contamination.high
    )
