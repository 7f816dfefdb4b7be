"""The called genome against the one that the reads were simulated from."""

import subprocess
from types import SimpleNamespace

import numpy as np
import pytest

from adnars import call_consensus
from adnars.consensus.options import METHODS, PRIORS
from adnars.formats.fasta import read_fasta
from libraries import (
    RCRS,
    mutated,
    needs,
    random_genome,
    sam_line,
    simulated,
    write_fasta,
    write_sam,
    wrong_bases,
)
from support import real_data

SIZE = 4000


def quick(method):
    return {"method": method} | ({"chains": 2, "sweeps": 30} if "gibbs" in method else {})


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.fixture(scope="module")
def animal(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("animal"), np.random.default_rng(1)
    bases = random_genome(random, SIZE)
    genome = mutated(random, bases, 40)
    genome = genome[:1000] + "GT" + genome[1000:2000] + genome[2001:3000] + "A" + genome[3000:]
    reference, source = (
        write_fasta(folder / "r.fa", mt=bases),
        write_fasta(folder / "g.fa", g=genome),
    )

    def library(depth, **options):
        name = f"{depth}-{len(list(folder.iterdir()))}"
        return simulated(folder, source, name=name, reference=reference, depth=depth, **options)[1]

    return SimpleNamespace(
        bases=bases,
        genome=genome,
        reference=reference,
        library=library,
        deep=library(25),
        thin=library(2),
    )


@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_a_deep_genome_with_its_indels(animal, method):
    result = call_consensus(animal.deep, reference=animal.reference, **quick(method))
    assert result.contigs[0].sequence == animal.genome
    assert (result.insertions, result.deletions, result.imputed) == (2, 1, 0)
    assert not codes(result) - {"not_converged"}


def test_the_model_is_learned(animal):
    result = call_consensus(animal.deep, reference=animal.reference)
    assert result.contigs[0].divergence == pytest.approx(40 / SIZE, rel=0.1)
    assert result.contigs[0].transition_share > 0.95
    assert result.deamination["5p"]["C>T"] == pytest.approx(0.335, abs=0.06)
    assert result.deamination["5p"]["G>A"] < 0.03


def test_thin_data_beat_the_vote(animal):
    default, vote = (
        call_consensus(animal.thin, reference=animal.reference, method=method).contigs[0]
        for method in ("posterior", "vote")
    )
    assert default.masked < 0.2 * SIZE < 0.6 * SIZE < vote.masked
    assert wrong_bases(default.sequence, animal.genome) < wrong_bases(vote.sequence, animal.genome)


def test_the_posteriors_are_calibrated(tmp_path):
    random = np.random.default_rng(2)
    bases = random_genome(random, 100_000)
    reference = write_fasta(tmp_path / "r.fa", mt=bases)
    genome = mutated(random, bases, 1500)
    source = write_fasta(tmp_path / "g.fa", g=genome)
    _, bam = simulated(tmp_path, source, reference=reference, depth=1.5, quality=25)
    sites = call_consensus(bam, reference=reference).contigs[0].sites
    wrong = np.char.upper(sites.bases) != np.frombuffer(genome.encode(), "S1")
    for low, high in [(0, 10), (10, 20), (20, 94)]:
        chosen = (low <= sites.qualities) & (sites.qualities < high)
        promised = sites.errors[chosen].sum()
        assert abs(wrong[chosen].sum() - promised) < 0.15 * promised + 3 * promised**0.5


@pytest.mark.parametrize("method", METHODS)
def test_uncovered_sites_are_imputed_in_lower_case(animal, method):
    result = call_consensus(animal.thin, reference=animal.reference, **quick(method))
    (contig,) = result.contigs
    bare = (contig.sites.depths == 0) & (contig.sites.bases != b"-")
    assert (contig.sites.bases[bare] == np.char.lower(contig.sites.reference[bare])).all()
    assert result.imputed == bare.sum() == sum(map(str.islower, contig.sequence)) > 300
    for base, masked, quality in zip(
        contig.sequence, contig.masked_sequence, contig.qualities, strict=True
    ):
        assert masked == ("N" if base.islower() or quality < 20 else base)
    assert "many_imputed" in codes(result)


def test_the_nearest_relative_fills_the_holes(animal, tmp_path):
    random = np.random.default_rng(3)
    near, far = mutated(random, animal.genome, 2), mutated(random, animal.bases, 30)
    relatives = write_fasta(
        tmp_path / "relatives.fa",
        far=far,
        near=near[1500:] + near[:1500],
        alien=random_genome(random, SIZE),
    )
    bam = animal.library(1)
    alone = call_consensus(bam, reference=animal.reference).contigs[0]
    result = call_consensus(bam, reference=animal.reference, relatives=relatives)
    assert result.contigs[0].imputed_from == "near"
    assert result.imputed == alone.imputed
    assert (
        wrong_bases(result.contigs[0].sequence, animal.genome)
        < 7
        < wrong_bases(alone.sequence, animal.genome)
    )
    assert "relatives_left_out" in codes(result)
    worse = call_consensus(
        bam, reference=animal.reference, relatives=write_fasta(relatives, far=far)
    )
    assert "reference_is_nearer" in codes(worse)


@pytest.mark.parametrize("method", ["em", "em-quality"])
def test_em_never_lowers_the_likelihood(animal, method):
    result = call_consensus(animal.thin, reference=animal.reference, method=method)
    gains = np.diff(result.convergence.log_likelihoods)
    assert result.convergence.converged
    assert gains.min() > -1e-8 and gains.sum() > 1


def test_each_prior_works_and_the_second_tier_helps(animal):
    wrong = {}
    for prior in PRIORS:
        result = call_consensus(
            animal.thin, reference=animal.reference, prior=prior, **quick("gibbs")
        )
        wrong[prior] = result.expected_errors
        assert wrong_bases(result.contigs[0].sequence, animal.genome) < 60
    assert all(wrong[f"two-tier-{prior}"] < wrong[prior] for prior in PRIORS[:8])


@pytest.mark.parametrize("method", ["posterior", "em-quality", "gibbs-deamination"])
def test_threads_do_not_change_the_result(animal, method):
    def errors(**options):
        result = call_consensus(animal.thin, reference=animal.reference, **quick(method), **options)
        return result.contigs[0].sites.errors

    assert np.array_equal(errors(threads=1), errors(threads=3))
    assert np.array_equal(errors(), errors(seed=1)) == ("gibbs" not in method)


def test_a_sampler_reports_its_convergence(animal):
    def run(sweeps):
        return call_consensus(
            animal.thin, reference=animal.reference, method="gibbs", sweeps=sweeps
        )

    short, long = run(10), run(200)
    assert "not_converged" in codes(short)
    assert 1 <= long.convergence.r_hat < short.convergence.r_hat


def test_the_vote_keeps_to_its_thresholds(tmp_path):
    bases = random_genome(np.random.default_rng(4), 40)
    other = bases[:20] + ("A" if bases[20] != "A" else "C") + bases[21:]
    lines = [sam_line(1, read, name=f"r{n}") for n, read in enumerate([other, other, other, bases])]
    sam, reference = (
        write_sam(tmp_path / "a.sam", lines, [("chrM", 40)]),
        write_fasta(tmp_path / "r.fa", chrM=bases),
    )

    def masked(**options):
        return (
            call_consensus(sam, reference=reference, method="vote", **options)
            .contigs[0]
            .masked_sequence
        )

    assert masked() == masked(min_depth=4, min_agreement=0.75) == other
    assert masked(min_agreement=0.8) == bases[:20] + "N" + bases[21:]
    assert masked(min_depth=5) == masked(min_base_quality=41) == "N" * 40


@pytest.mark.parametrize("method", ["posterior", "em"])
def test_a_human_needs_no_reference_and_loses_the_spacer(tmp_path, method):
    truth, bam = simulated(tmp_path, depth=20)
    result = call_consensus(bam, method=method)
    assert wrong_bases(result.contigs[0].sequence, truth.genomes[0].sequence) == 0
    assert result.length == len(truth.genomes[0].sequence) and len(RCRS) == result.contigs[0].end
    assert not result.warnings


def test_a_mixture_is_pointed_to_mito(tmp_path):
    _, bam = simulated(tmp_path, depth=25, contamination=0.25)
    (notice,) = call_consensus(bam).warnings
    assert notice.code == "mixture" and "adnars mito" in notice.message


def test_duplicates_are_noticed(animal):
    assert "duplicates" in codes(
        call_consensus(animal.library(5, duplication=0.5), reference=animal.reference)
    )


@needs("bcftools")
@pytest.mark.parametrize("method", ["posterior", "em-quality"])
def test_the_vcf_turns_the_reference_into_the_consensus(animal, tmp_path, method):
    call_consensus(
        animal.library(4, quality=22),
        reference=animal.reference,
        output=tmp_path / "s",
        method=method,
    )
    script = f"""bcftools view -Oz -o s.vcf.gz s.consensus.vcf && bcftools index s.vcf.gz &&
        bcftools consensus -f {animal.reference} -o applied.fa s.vcf.gz"""
    subprocess.run(script, shell=True, cwd=tmp_path, check=True, capture_output=True)
    applied, called = (read_fasta(tmp_path / name)[0] for name in ("applied.fa", "s.consensus.fa"))
    assert applied.sequence == called.sequence != animal.bases


def test_a_real_dog_among_five_species():
    bam, genomes = real_data("reads/dog-mt-paired.bam"), real_data("genomes/animals.fa")
    result = call_consensus(bam, reference=genomes)
    (dog,) = result.contigs
    assert "NC_002008" in dog.name and result.contigs_without_reads == 3
    assert dog.masked < 30 and 30 < result.substitutions < 70 and not result.warnings
    vote = call_consensus(bam, reference=genomes, region=dog.name, method="vote").contigs[0]
    sure = (vote.sites.qualities >= 20) & (dog.sites.qualities >= 30)
    assert sure.mean() > 0.99 and (vote.sites.bases == dog.sites.bases)[sure].all()


def test_a_real_mixture_of_two_people():
    assert "mixture" in codes(call_consensus(real_data("reads/human-mt.bam")))
