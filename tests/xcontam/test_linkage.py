"""A phased panel: its forms, its reduced file, and the estimate that it gives."""

import gzip
from itertools import product

import numpy as np
import pysam.bcftools
import pytest

import adnars
from adnars.formats import haplotypes as phased
from adnars.formats.genetic_map import read_genetic_map
from adnars.formats.panel import read_panel
from adnars.references.contigs import is_x
from adnars.xcontam.linkage import fit_linked
from mosaics import People
from support import adnars as command
from support import summary


@pytest.fixture(scope="module")
def people():
    return People()


@pytest.fixture(scope="module")
def few():
    return People(sites=200, haplotypes=70)


@pytest.fixture(scope="module")
def world(people, tmp_path_factory):
    folder = tmp_path_factory.mktemp("linkage")
    return people.write_bam(folder / "x.bam", 0.2, 0.1), people.write_vcf(folder / "panel.vcf.gz")


def opened(path, field=None, cache=None):
    return phased.read_haplotypes(path, is_x, field, cache, 2)


def test_intervals_hold_and_are_never_wider_than_without_linkage(people, world, tmp_path):
    unphased, held, errors = people.write_vcf(tmp_path / "unphased.vcf.gz", mark="/"), 0, []
    for depth, share in product([0.1, 0.3, 1], [0, 0.03, 0.1, 0.2]):
        bam = people.write_bam(tmp_path / "x.bam", depth, share)
        linked, alone = adnars.estimate_x_contamination(bam, panel=[world[1], unphased]).panels
        assert (linked.linkage.haplotypes, alone.linkage) == (120, None)
        found, other = linked.contamination, alone.contamination
        assert other.estimate is None or found.high - found.low < other.high - other.low
        held += found.low <= share <= found.high
        errors.append(found.estimate - share)
    assert held >= 10
    assert abs(np.mean(errors)) < 0.01


class ForgetfulMosaic:
    """A normal likelihood that finds only a part of any contaminant, as a real X's does."""

    def __init__(self, share, part, sites):
        self.share, self.part, self.sites = share, part, sites

    def spiked(self, added, *_):
        return ForgetfulMosaic(self.share + added * (1 - self.share), self.part, self.sites), added

    def log_likelihoods(self, points, blocks, _threads):
        """The share's standard error is 0.005."""
        deviation = 0.005 * blocks**0.5
        seen = self.part * self.share + deviation * np.resize([-1, 1], blocks)
        return -(((np.array([[point.share] for point in points]) - seen) / deviation) ** 2) / 2


def test_spiking_restores_what_the_fit_misses_and_its_error_widens_the_interval():
    many, few = (fit_linked(ForgetfulMosaic(0.1, 0.8, sites), [0], 1) for sites in (2500, 50_000))
    assert many.best.share == pytest.approx(0.08, abs=0.001)
    assert many.estimate == pytest.approx(0.1, abs=0.004)
    # With 4 spiked copies in place of 60.
    error = 0.005 / few.recovery
    expected = np.hypot(error, few.estimate * 0.005 / 0.15 / 4**0.5)
    assert few.standard_error == pytest.approx(expected, rel=0.015)
    assert few.high - few.low == pytest.approx(2 * 1.96 * expected, rel=0.015)
    assert few.high - few.low > 1.02 * 2 * 1.96 * error


def test_the_threads_change_nothing(world):
    one, three = (
        adnars.estimate_x_contamination(world[0], panel=world[1], threads=n) for n in (1, 3)
    )
    assert one.panels == three.panels


@pytest.mark.parametrize("depth", [0, 0.002, 0.006])
def test_a_few_lone_reads_are_too_little(people, world, tmp_path, depth):
    bam = people.write_bam(tmp_path / "x.bam", depth, 0.1)
    found = adnars.estimate_x_contamination(bam, panel=world[1])
    assert found.contamination.estimate is None
    assert found.warnings[0].code == "too_little_data"


@pytest.mark.parametrize(
    "form", ["plain", "bgzf", "bcf", "utf-16", "utf-8-sig", "spaces", "fields"]
)
def test_a_panel_is_read_as_the_1000_genomes_publish_it(few, tmp_path, form):
    lines = list(few.vcf_lines(males=30))
    calls = lines[4].split("\t", 9)[9]
    rare = "\t".join(["0"] * 30 + ["0|0"] * 20)
    lines[4:4] = [
        f"X\t{position}\t.\t{one}\t{other}\t.\tPASS\t.\tGT\t{genotypes}"
        for position, one, other, genotypes in [
            (10, "A", "C", rare.replace("0\t", "0|0\t", 30)),  # pseudo-autosomal
            (20, "A", "C,G", calls.replace("1", "2", 1)),
            (30, "A", "AT", calls),
            (40, "A", "<DEL>", calls),
            (50, "A", "C", rare),
            *((60, "A", other, "\t".join(["0", "1"] * 15 + ["0|1"] * 20)) for other in "CG"),
        ]
    ]
    text, path = "\n".join(lines) + "\n", tmp_path / "panel"
    if form == "fields":
        text = text.replace("\tGT\t", "\tGT:DS\t").replace("|1", "|1:1.01")
    text = text.replace("\t", "  ") if form == "spaces" else text
    path.write_text(text, *((form, None, "\r\n") if form.startswith("utf") else ()))
    if form in ("bgzf", "bcf"):
        kind, path = "-Oz" if form == "bgzf" else "-Ob", tmp_path / "packed"
        pysam.bcftools.view(kind, "-o", str(path), str(tmp_path / "panel"), catch_stdout=False)
    found, second = opened(path)[0], few.panel.mean(axis=1)
    common = np.minimum(second, 1 - second) >= 0.01
    assert found.owners.tolist() == [*range(30), *np.repeat(range(30, 50), 2)]
    assert found.positions.tolist() == few.positions[common].tolist()
    swapped = np.array([one > other for one, other in few.alleles])
    assert found.frequencies(None) == pytest.approx(
        np.where(swapped, second, 1 - second)[common], abs=1e-6
    )
    males = few.panel[:, :30].mean(axis=1)
    among = found.frequencies([number < 30 for number in range(50)])
    assert among == pytest.approx(np.where(swapped, males, 1 - males)[common], abs=1e-6)


def test_a_panel_is_reduced_once_and_that_file_serves_as_well(people, world, tmp_path):
    vcf = tmp_path / "panel.vcf"
    vcf.write_text("\n".join(people.vcf_lines()))
    command("xcontam", world[0], "--panel", vcf, "--index-cache", tmp_path, "-o", tmp_path / "a")
    first = summary(tmp_path / "a", "xcontam")
    (kept,) = tmp_path.glob("*/*.panel")
    assert first["panels"][0]["linkage"]["reduced_panel"] == str(kept)
    written = kept.stat().st_mtime_ns
    for panel in (vcf, kept):
        again = adnars.estimate_x_contamination(world[0], panel=panel, index_cache=tmp_path)
        assert again.contamination.estimate == first["contamination"]["estimate"]
    assert kept.stat().st_mtime_ns == written
    assert kept.stat().st_size < vcf.stat().st_size / 10

    content, spoilt = gzip.decompress(kept.read_bytes()), tmp_path / "spoilt"
    for data, cause in ((content[:-1], "corrupt"), (content[:12] + b"\2" + content[13:], "newer")):
        with pysam.BGZFile(str(spoilt), "wb") as file:
            file.write(data)
        with pytest.raises(adnars.InputError, match=cause):
            opened(spoilt)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda line: line[:-4], "line 100: it has not one genotype for each sample"),
        (lambda line: line[:-1] + "x", "line 100: a genotype is not like"),
        (lambda line: line.replace("X\t", "X\tat", 1), "line 100: its position"),
        (lambda line: line[:9], "line 100: not a VCF record"),
    ],
)
def test_a_spoilt_record_is_named(few, tmp_path, spoil, cause):
    lines = list(few.vcf_lines())
    lines[99] = spoil("\t".join([*lines[99].split("\t")[:9], *["0|1"] * 35]))
    (tmp_path / "panel.vcf").write_text("\n".join(lines))
    with pytest.raises(adnars.InputError, match=f"panel.vcf, {cause}"):
        opened(tmp_path / "panel.vcf")


def test_a_site_with_no_frequency_is_passed_over(tmp_path):
    infos = ["AF=0.25", "AC=0;AN=0", "AF=.", "DP=3", "."]
    records = (f"chrX\t{n}\t.\tC\tA\t.\t.\t{info}\n" for n, info in enumerate(infos, 1))
    (vcf := tmp_path / "gnomad.vcf").write_text("##fileformat=VCFv4.2\n" + "".join(records))
    assert read_panel(vcf, is_x).frequencies.tolist() == [0.25]
    with pytest.raises(
        adnars.InputError, match="no biallelic site on X with a frequency in AF_nfe"
    ):
        read_panel(vcf, is_x, "AF_nfe")


def test_the_contaminants_people_are_chosen_by_a_list(world, tmp_path):
    listed, found = tmp_path / "people.csv", []
    names = [f"S{number}" for number in range(30)]
    sheet = "The people\n\nSample;Population\n" + "".join(f"{it.lower()};GBR\n" for it in names)
    for text, encoding in (("\n".join(names), "ascii"), (sheet, "utf-16")):
        listed.write_text(text, encoding)
        found.append(
            adnars.estimate_x_contamination(world[0], panel=world[1], contaminant_samples=listed)
        )
    assert (found[0].panels, found[0].warnings) == (found[1].panels, found[1].warnings)
    assert found[0].contamination.low < 0.1 < found[0].contamination.high
    listed.write_text("\n".join([*names, "nobody"]))
    warned = adnars.estimate_x_contamination(world[0], panel=world[1], contaminant_samples=listed)
    assert "nobody" in {it.code: it.message for it in warned.warnings}["samples_not_in_panel"]
    listed.write_text("S1\nHG00096\n")
    with pytest.raises(adnars.InputError, match="names 2 of the haplotypes"):
        adnars.estimate_x_contamination(world[0], panel=world[1], contaminant_samples=listed)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "X\trs1\t{cm}\t{at}"),
        ("", "23 . {morgans} {at} A C"),
        ("", "{at} 1.5 {cm}"),
        ("Chromosome\tPosition(bp)\tRate(cM/Mb)\tMap(cM)\nchr1\t5\t1\t90", "chrX\t{at}\t1.5\t{cm}"),
        ("chr position COMBINED_rate(cM/Mb) Genetic_Map(cM)\n1 5 1 90", "23 {at} 1.5 {cm}"),
        ("position COMBINED_rate(cM/Mb) Genetic_Map(cM)", "{at} 1.5 {cm}"),
        ("pos\tchr\tcM", "{at}\tX\t{cm}"),
        ("Map of 2010\n\nPOS;CHR;CM", "{at};x;{comma}"),
    ],
)
def test_every_form_of_map_gives_the_same_distances(tmp_path, header, row):
    points = {1_000_001: 0.5, 2_000_001: 3.5, 4_000_001: 4.5}
    rows = (
        row.format(at=at, cm=cm, morgans=cm / 100, comma=str(cm).replace(".", ","))
        for at, cm in points.items()
    )
    (tmp_path / "map").write_text("\r\n".join([header, *rows]))
    found = read_genetic_map(tmp_path / "map", is_x).at(np.array([0, 1.5e6, 3e6, 5e6], int))
    assert found == pytest.approx([-0.005, 0.02, 0.04, 0.055])


def test_a_map_sets_the_distances_and_a_bad_one_is_named(world, tmp_path):
    path, jumps = tmp_path / "map", []
    for rate in (1, 3):
        path.write_text(f"X a 0 1\nX b {20 * rate} 20000001\n")
        found = adnars.estimate_x_contamination(world[0], panel=world[1], genetic_map=path)
        jumps.append(found.panels[0].linkage.jumps)
    assert 2 < jumps[0] / jumps[1] < 3.2
    for text, cause in (
        ("X a 0 1\nX b 0 900\n", "no genetic distances on X"),
        ("1 a 0 1\n1 b 2 900\n", "no genetic distances on X"),
        ("X a 2 1\nX b 1 900\n", "line 2: the genetic position falls"),
        ("X a 0 1\nX b #N/A 900\n", "line 2: expected"),
    ):
        path.write_text(text)
        with pytest.raises(adnars.InputError, match=cause):
            adnars.estimate_x_contamination(world[0], panel=world[1], genetic_map=path)
