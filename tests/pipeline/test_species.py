"""Runs with a panel of species."""

import csv

import pytest

import adnars
from adnars.formats.fasta import read_fasta
from libraries import RCRS, mutated, rewrite, write_fasta, wrong_bases
from support import summary
from zoo import Zoo

ODD_NAME = "=Genusbaa <b>spa</b>"


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


class Cave(Zoo):
    def __init__(self, folder):
        super().__init__(folder)
        living = RCRS.replace("N", "")
        self.archaic = mutated(self.random, living, 350)
        self.other = mutated(self.random, self.genomes["aaba"], 12)
        with self.fasta.open("a") as fasta, self.table.open("a") as taxonomy:
            fasta.write(f">living\n{living}\n>archaic\n{self.archaic}\n>other\n{self.other}\n")
            for accession, name in (("living", "Homo sapiens"), ("archaic", "Denisovan")):
                taxonomy.write(f"{accession}\tPrimates\tHominidae\tHomo\t{name}\n")
            taxonomy.write("other\tAiformes\tAaidae\tGenusaab\tGenusaab spa\n")
        self.table.write_text(self.table.read_text().replace("Genusbaa spa", ODD_NAME))
        modern, hominin = {"damage": 0}, mutated(self.random, self.archaic, 15)
        self.files = [
            self.raw("soil", ("baaa", 25, modern), (self.other, 15, {}), (hominin, 1.5, {})),
            self.raw("bone", ("aaba", 5, {})),
            self.raw("empty", ("ACGTTGCATGCCGATAAGCT" * 50, 5, {})),
        ]
        self.output = folder / "out"

    def run(self, **options):
        return adnars.run_pipeline(*self.files, **{"output": self.output} | self.options | options)


@pytest.fixture(scope="module")
def cave(tmp_path_factory):
    cave = Cave(tmp_path_factory.mktemp("cave"))
    cave.result = cave.run()
    assert not cave.result.failed
    return cave


def test_the_fullest_ancient_taxon_is_called_with_the_other_samples_of_it(cave):
    called = {name: summary(cave.output / name / name, "consensus") for name in ("soil", "bone")}
    assert [it["contigs"][0]["name"] for it in called.values()] == ["other", "other"]
    assert called["bone"]["contigs"][0]["informed_by"] == ["soil"]
    assert read_fasta(cave.output / "soil" / "soil.consensus.fa")[0].sequence == cave.other
    bone = read_fasta(cave.output / "bone" / "bone.masked.fa")[0].sequence
    assert wrong_bases(bone, cave.genomes["aaba"]) <= 2


def test_a_hominin_among_animals_goes_to_mito_and_into_the_tables(cave):
    mito = summary(cave.output / "soil" / "soil", "mito")
    assert mito["depth"] == pytest.approx(1.5, rel=0.15)
    assert mito["people"][0]["lineage"] == "Denisovan"
    rows = {row["sample"]: row for row in table(cave.output / "summary.tsv")}
    assert (rows["soil"]["taxon"], rows["soil"]["hominin"]) == ("Genusaab spa", "Denisovan")
    assert float(rows["soil"]["depth"]) == pytest.approx(15, rel=0.1)
    assert float(rows["soil"]["mapped_share"]) == pytest.approx(15 / (40 + 1.5 * 4.14), rel=0.15)
    assert rows["empty"]["status"] == "too_little_data"
    assert [
        (it["sample"], it["taxon"], it["ancient"]) for it in table(cave.output / "taxa.tsv")
    ] == [
        ("soil", f"'{ODD_NAME}", "no"),
        ("soil", "Genusaab spa", "yes"),
        ("soil", "Denisovan", "yes"),
        ("bone", "Genusaab spa", "yes"),
    ]


def test_the_page_draws_samples_by_taxa(cave, browse):
    page = browse(cave.result.report)
    dots = page.locator("#taxa circle[fill='#d55e00'] title").all_text_contents()
    assert sum(dot.startswith("soil: ") for dot in dots) == 2
    assert ODD_NAME in page.locator("#taxa text").all_text_contents()
    assert "Denisovan" in page.locator("table.people").text_content()


def test_a_run_resumes_and_its_summaries_make_the_same_tables(cave, tmp_path):
    assert {step.state for step in cave.result.samples[0].steps} == {"ran"}
    for result in (cave.run(dry_run=True), cave.run()):
        assert {step.state for one in result.samples for step in one.steps} == {"reused"}
    adnars.write_report(cave.output, output=tmp_path)
    for name in ("summary.tsv", "taxa.tsv", "libraries.tsv"):
        assert (tmp_path / name).read_text() == (cave.output / name).read_text()
    plan = cave.run(output=tmp_path / "new", index_cache=tmp_path / "new", dry_run=True)
    assert [step.stage for step in plan.samples[0].steps] == ["merge", "identify"]
    assert not (tmp_path / "new").exists()


def test_libraries_stay_apart(cave, tmp_path):
    lanes = [cave.raw(name, ("abba", 4, {})) for name in ("one", "two")]
    (tmp_path / "t.tsv").write_text(
        "sample\tlibrary\tr1\n" + "".join(f"s\t{it.name[:3]}\t{it}\n" for it in lanes)
    )
    adnars.run_pipeline(tmp_path / "t.tsv", output=tmp_path / "o", **cave.options)
    rows = table(tmp_path / "o" / "libraries.tsv")
    assert [row["library"] for row in rows] == ["one", "two"]
    for row in rows:
        assert int(row["molecules"]) == pytest.approx(int(row["reads"]), rel=0.1)


def test_a_cram_on_two_near_species_has_no_holes_where_reads_tie(cave, tmp_path):
    genome = cave.genomes["abba"]
    near = mutated(cave.random, genome[:500], 20) + genome[500:]
    reference = write_fasta(tmp_path / "two.fa", near=near, own=genome)
    bam = adnars.map_reads(cave.reads("abba", 15), reference=reference, output=tmp_path / "m").bam
    contigs = [("near", len(near)), ("own", len(genome))]
    fasta = str(write_fasta(tmp_path / "copy.fa", near=near, own=genome))
    cram = rewrite(bam, tmp_path / "s.cram", contigs, _without_tags, "wc", reference_filename=fasta)
    assert not adnars.run_pipeline(cram, reference=reference, output=tmp_path / "o").failed
    assert summary(tmp_path / "o" / "s" / "s", "species")["chosen"] == "own"
    assert summary(tmp_path / "o" / "s" / "s", "consensus")["breadth"] > 0.99


def _without_tags(read):
    return [read | {"tags": []}]
