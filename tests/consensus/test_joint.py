"""Samples that inform each other, against the genomes that they were simulated from."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from adnars import InputError, call_consensus, call_joint_consensus
from adnars.consensus.evidence import Allele, indel_log_ratios, one_hot
from adnars.consensus.joint.population import Hyperprior, fit
from adnars.consensus.model import Divergence
from adnars.formats.fasta import read_fasta
from libraries import (
    mutated,
    random_genome,
    sam_line,
    simulated,
    write_fasta,
    write_sam,
    wrong_bases,
)
from support import adnars, summary

SIZE = 5000


class Herd:
    """A species 6% from its reference, with an insertion and a deletion of its own."""

    def __init__(self, folder, seed):
        self.folder, self.random, self.truth = folder, np.random.default_rng(seed), {}
        self.bases = random_genome(self.random, SIZE)
        self.reference = write_fasta(folder / "reference.fa", mt=self.bases)
        species = mutated(self.random, self.bases, 300)
        self.species = species[:1000] + "GTA" + species[1000:2000] + species[2002:]

    def add(self, name, depth, ancestor=None, changes=3):
        self.truth[name] = mutated(self.random, ancestor or self.species, changes)
        source = write_fasta(self.folder / f"{name}.fa", genome=self.truth[name])
        options = {"reference": self.reference, "depth": depth, "seed": len(self.truth)}
        return simulated(self.folder, source, name=name, **options)[1]

    def wrong(self, name, result):
        return wrong_bases(result.contigs[0].sequence.upper(), self.truth[name])


@pytest.fixture(scope="module")
def herd(tmp_path_factory):
    herd = Herd(tmp_path_factory.mktemp("herd"), 1)
    herd.bams = [herd.add(f"bone{number}", 1.5) for number in range(8)]
    herd.joint = call_joint_consensus(
        *herd.bams, reference=herd.reference, output=herd.folder / "j"
    )
    return herd


def test_leaving_one_out_agrees_with_a_sum_over_all_states():
    random = np.random.default_rng(0)
    samples = [(random.random((30, 4)) ** 8).astype(np.float32) for _ in range(20)]
    samples = [one / one.max(axis=1, keepdims=True) for one in samples]
    guide = random.dirichlet([0.3] * 4, 30).astype(np.float32)
    population, model = fit(samples, guide, Hyperprior(Divergence(0.1, 0.02), 0.3, 10), 2)

    near, far = model.divergence.transitions, model.divergence.transversions / 2
    change = [1 - near - 2 * far, far, near, far]
    states = [(0, 0), *product([1, 2, 3], np.geomspace(0.5, 0.25 / 20, 5))]
    expected = np.zeros((30, 4))
    for site, ancestor, main in product(range(30), range(4), range(4)):
        for (step, minor), weight in zip(states, model.spectrum, strict=False):
            frequencies = (1 - minor) * np.eye(4)[main] + minor * np.eye(4)[main ^ step]
            others = np.prod([frequencies @ one[site] for one in samples[1:]])
            prior = guide[site, ancestor] * change[ancestor ^ main] * weight
            expected[site] += prior * others * frequencies
    expected /= expected.sum(axis=1, keepdims=True)
    assert population.leave_out(model, samples[0]) == pytest.approx(expected, abs=1e-5)


def test_the_fit_finds_the_divergence_and_the_share_of_polymorphic_sites():
    random = np.random.default_rng(1)
    guide = random.integers(0, 4, 20_000).astype(np.uint8)
    main = guide ^ 2 * (random.random(len(guide)) < 0.1)
    varies = random.random(len(guide)) < 0.02
    genomes = [main ^ 2 * (varies & (random.random(len(guide)) < 0.25)) for _ in range(30)]
    hyperprior = Hyperprior(Divergence(0.008, 0.002), 0.005, 100)
    model = fit([one_hot(one) for one in genomes], one_hot(guide), hyperprior, 1)[1]
    assert model.divergence.transitions == pytest.approx(0.1, rel=0.1)
    assert 1 - model.spectrum[0] == pytest.approx(0.02, rel=0.2)


def test_an_indel_answers_for_another_place_in_its_repeat_only_if_that_was_not_looked_at():
    def deletion(position, log_ratio):
        fields = {"deleted": 2, "inserted": "", "repeat_end": 16, "posterior": log_ratio > 0}
        return SimpleNamespace(position=position, log_ratio=log_ratio, **fields)

    left, right = Allele(10, 2, ""), Allele(12, 2, "")
    assert indel_log_ratios([deletion(10, 9)], [right]) == ({right: 9}, [])
    assert indel_log_ratios([deletion(10, 9), deletion(12, -9)], [right]) == ({right: -9}, [left])


def test_thin_samples_are_nearly_whole_together_and_their_qualities_hold(herd):
    alone = call_consensus(herd.bams[0], reference=herd.reference)
    wrong = [herd.wrong(name, one) for name, one in herd.joint.samples.items()]
    promised = sum(one.expected_errors for one in herd.joint.samples.values())
    assert herd.wrong("bone0", alone) > 50 and np.mean(wrong) < 3
    assert sum(wrong) < 2 * promised + 3 and promised < 3 * sum(wrong) + 10
    assert herd.joint.samples["bone0"].contigs[0].informed_by == [f"bone{n}" for n in range(1, 8)]


def test_no_imputed_base_passes_for_seen(herd):
    bare = herd.add("bare", 0.2)
    found = call_joint_consensus(bare, *herd.bams, reference=herd.reference).samples["bare"]
    contig, sites = found.contigs[0], found.contigs[0].sites
    assert herd.wrong("bare", found) <= 4 and contig.imputed > 0.7 * SIZE
    assert all(
        m == "N"
        for m, base in zip(contig.masked_sequence, contig.sequence, strict=True)
        if base.islower()
    )
    for base, counts in zip(sites.bases.tobytes().decode(), sites.counts, strict=True):
        assert not base.isupper() or counts["ACGT".index(base)]
    assert not sites.depths[990:1010].any() and "gta" in contig.sequence[995:1005]
    assert all(record.depth for record in contig.vcf_records)


def test_a_private_variant_is_kept_and_a_poor_read_is_not_believed(tmp_path):
    bases = random_genome(np.random.default_rng(2), 600)
    reference, contigs = write_fasta(tmp_path / "r.fa", mt=bases), [("mt", 600)]
    other = {"A": "C", "C": "A", "G": "T", "T": "G"}

    def read(genome, start, name, quality="I"):
        return sam_line(
            start + 1, genome[start : start + 100], name=name, contig="mt", qualities=quality * 100
        )

    def sample(name, genome, last):
        reads = [read(genome, at, f"r{at}") for at in range(0, 401, 40)]
        return write_sam(tmp_path / f"{name}.sam", [*reads, last], contigs)

    own = bases[:250] + other[bases[250]] + bases[251:550] + other[bases[550]] + bases[551:]
    bams = [sample(f"s{number}", bases, read(bases, 500, "last")) for number in range(10)]
    bams.append(sample("own", own, read(own, 500, "last", "%")))
    contig = call_joint_consensus(*bams, reference=reference).samples["own"].contigs[0]
    assert contig.masked_sequence[250] == own[250]
    assert contig.sequence[550] == bases[550].lower() and contig.masked_sequence[550] == "N"


def test_other_species_and_deep_lineages_are_noticed_and_pull_no_one(herd):
    sister, deep = mutated(herd.random, herd.bases, 300), mutated(herd.random, herd.species, 80)
    strangers = [herd.add(f"sister{number}", 2, sister) for number in range(4)]
    kin = [herd.add(f"deep{number}", 2, deep) for number in range(4)]
    found = call_joint_consensus(*herd.bams, *strangers, *kin, reference=herd.reference)
    names = [[bam.stem for bam in bams] for bams in (herd.bams, kin, strangers)]
    assert found.species == {"mt": [names[:2], names[2:]]}
    assert [notice.code for notice in found.warnings] == ["several_lineages"]
    apart = call_joint_consensus(*strangers, reference=herd.reference)
    for name, one in apart.samples.items():
        assert found.samples[name].contigs[0].sequence == one.contigs[0].sequence
    assert np.mean([herd.wrong(name, found.samples[name]) for name in names[0] + names[1]]) < 3


def test_a_failed_or_empty_sample_disturbs_no_one(herd, tmp_path):
    empty = write_sam(tmp_path / "empty.sam", [], [("mt", SIZE)])
    (broken := tmp_path / "broken.bam").write_bytes(herd.bams[0].read_bytes()[:2000])
    options = ["--reference", herd.reference, "-o", tmp_path / "j", "-t", 1]
    ended = adnars("consensus", empty, broken, *herd.bams, *options, expect=1)
    assert "broken.bam" in ended.stderr and list(summary(tmp_path / "j", "joint")["failures"]) == [
        "broken"
    ]
    for suffix in ("bone3.consensus.fq", "genomes.fa"):
        assert (tmp_path / f"j.{suffix}").read_text() == (herd.folder / f"j.{suffix}").read_text()
    assert summary(tmp_path / "j.empty", "consensus")["contigs"][0]["informed_by"] == []


def test_without_sharing_each_is_called_alone(herd):
    found = call_joint_consensus(*herd.bams[:2], reference=herd.reference, share=False)
    alone = call_consensus(herd.bams[1], reference=herd.reference)
    assert found.samples["bone1"].contigs[0].sequence == alone.contigs[0].sequence


def test_two_files_of_one_name_are_refused(herd, tmp_path):
    (twin := tmp_path / "bone0.bam").write_bytes(herd.bams[1].read_bytes())
    with pytest.raises(InputError, match="same name"):
        call_joint_consensus(herd.bams[0], twin, reference=herd.reference)


def test_the_alignment_holds_each_masked_genome_in_its_own_columns(herd):
    rows = {one.name: one.sequence for one in read_fasta(herd.folder / "j.genomes.fa")}
    assert list(rows) == list(herd.joint.samples)
    text = (herd.folder / "j.genomes.fa").read_text().split(">")[1:]
    matrix = np.array([list("".join(record.split()[1:])) for record in text])
    known = np.isin(matrix, list("ACGT"))
    for name, row in rows.items():
        assert row.replace("N", "") == herd.joint.samples[name].contigs[0].masked_sequence.replace(
            "N", ""
        )
    varied = sum(len(set(column[seen])) > 1 for column, seen in zip(matrix.T, known.T, strict=True))
    assert 5 < varied <= 8 * 3 + 2
    both = known[0] & known[1]
    pair = (herd.folder / "j.genomes.pairs.tsv").read_text().splitlines()[1].split("\t")
    assert pair[:4] == [
        "bone0",
        "bone1",
        str(both.sum()),
        str((matrix[0] != matrix[1])[both].sum()),
    ]
