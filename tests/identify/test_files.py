"""Panels, reads, the cache and the split, as files."""

import gzip
import os
import signal
import subprocess
import time

import pytest

import adnars
from adnars.formats.fasta import FastaRecord
from adnars.formats.taxonomy import read_taxonomy
from adnars.identify import panel
from adnars.identify.names import from_header, from_lineage
from libraries import write_fasta
from support import COMMAND, summary
from support import adnars as command
from zoo import genbank, lineage, records


def refseq(zoo, path):
    """The order Aiformes are its mammals."""
    entries = []
    for name, bases in zoo.panel.items():
        names = lineage(name)
        taxa = ["Mammalia" if name[0] == "a" else "Aves", *list(names.values())[:3]]
        entries.append(genbank(f"NC_{name}", f"{names['species']} minor", taxa, bases))
    path.write_bytes(gzip.compress("".join(entries).encode()))
    return path


def test_genbank_is_cut_to_a_clade_and_joined_with_fasta(zoo, tmp_path):
    extra = tmp_path / "extra.fa"
    extra.write_text(f">X1 Genusbaa spa isolate 7 mitochondrion\n{zoo.genomes['baaa']}\n")
    reads = zoo.mixed(zoo.reads("abba", 4), zoo.reads("baaa", 2))
    files = ["--species", refseq(zoo, tmp_path / "m.gbff.gz"), "--species", extra]
    words = ["--clade", "mammalia", "--index-cache", tmp_path, "-o", tmp_path / "o"]
    shown = command("identify", reads, *files, *words).stdout
    found = summary(tmp_path / "o", "identify")
    assert [taxon["ranks"] for taxon in found["taxa"]] == [
        {"class": "Mammalia", **lineage("abba")},
        {"genus": "Genusbaa", "species": "Genusbaa spa"},
    ]
    assert found["panel_genomes"] == 11 and found["taxa"][0]["nearest"]["accession"] == "NC_abba.1"
    assert "Genusabb spa" in shown and "NC_" not in shown


def test_names_by_rank():
    above = [
        "Mammalia",
        "Eutheria",
        "Laurasiatheria",
        "Carnivora",
        "Caniformia",
        "Canidae",
        "Canis",
    ]
    assert list(from_lineage("Canis lupus familiaris", above).values()) == [
        *("Mammalia", "Carnivora", "Canidae", "Canis", "Canis lupus")
    ]
    above = ["Primates", "Strepsirrhini", "Lemuriformes", "Lemuridae", "Lemur"]
    assert from_lineage("Lemur catta", above)["order"] == "Primates"
    for header, species in {
        "NC_013993.1 Homo sp. Altai mitochondrion, complete genome": "Homo sp. Altai",
        "KX198087.1 Homo sapiens neanderthalensis isolate Goyet": "Homo sapiens neanderthalensis",
        "gi|1|ref|NC_012095.1| Sus scrofa domesticus mitochondrion": "Sus scrofa",
        "Ursus_spelaeus": "Ursus spelaeus",
        "KC879692.1 Neanderthal": "Neanderthal",
        "cow": "cow",
    }.items():
        name, _, description = header.partition(" ")
        assert from_header(FastaRecord(name, "A", description))["species"] == species


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_taxonomy_as_a_spreadsheet_saves_it(tmp_path, encoding):
    text = "Our panel;;;\r\n\r\nAccession;Family;GENUS;Species;Note\r\n"
    text += "nc_1.2; Ursidae;Ursus;arctos;x\r\n;;;\r\nB;Felidae;NA;;\r\n"
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    table = read_taxonomy(tmp_path / "t.csv")
    assert table.names == {
        "nc_1": {"family": "Ursidae", "genus": "Ursus", "species": "Ursus arctos"},
        "b": {"family": "Felidae"},
    }
    assert table.other_columns == ["Note"]


WHOLE = genbank("NC_1", "Canis lupus", ["Canidae"], "ACGT" * 40)


@pytest.mark.parametrize(
    ("species", "taxonomy", "clade", "cause"),
    [
        (WHOLE + WHOLE[:-40], None, None, r"p, line 18: the record is cut short"),
        (WHOLE.replace("        1 acgt", "        1 "), None, None, r"p, line 1: .*as many bases"),
        ("LOCUS       x\n//\n", None, None, r"p, line 1: not a valid GenBank record"),
        (WHOLE, None, "Canid", "p: no genome is of the clade Canid"),
        (WHOLE + WHOLE.replace("acgt", "aagt"), None, None, "another genome .* is named NC_1.1"),
        ("hello\n", None, None, "p: this is neither GenBank nor FASTA"),
        (">a\nNNNN\n", None, None, "no record has any bases"),
        (">a\nACGT\n", "name\tgenus\na\tB\n", None, "t: no row names the columns"),
        (">a\nACGT\n", "accession\tgenus\nb\tB\n", None, "t: it has none of the panel's"),
        (">a\nACGT\n", "accession\tgenus\na\tB\na\tC\n", None, "t, line 3: a is in an earlier"),
        (">a\nACGT\n", None, "Mammalia", "p: --clade needs"),
    ],
)
def test_a_bad_panel_is_refused_with_its_place(zoo, tmp_path, species, taxonomy, clade, cause):
    (tmp_path / "p").write_text(species)
    (tmp_path / "t").write_text(taxonomy or "")
    options = {"taxonomy": taxonomy and tmp_path / "t", "clade": clade, "output": tmp_path / "o"}
    with pytest.raises(adnars.InputError, match=cause):
        zoo.identify(zoo.fasta, species=tmp_path / "p", **options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["p", "t"]


def test_a_panel_past_the_limit_is_refused_with_advice(zoo, tmp_path, monkeypatch):
    monkeypatch.setattr(panel, "MAX_BASES", 10_000)
    with pytest.raises(adnars.InputError, match="--clade Mammalia"):
        zoo.identify(zoo.fasta, index_cache=tmp_path)


def test_the_index_is_kept_until_it_is_damaged_or_the_panel_changes(zoo, tmp_path):
    fasta = write_fasta(tmp_path / "p.fa", one=zoo.genomes["aaaa"], two=zoo.genomes["baaa"])
    reads = zoo.reads("aaaa", 1)

    def name():
        return zoo.identify(reads, species=fasta, taxonomy=None, index_cache=tmp_path).taxa[0].name

    assert name() == "one"
    (index,) = tmp_path.glob("*/panel.index")
    whole, built = index.read_bytes(), index.stat().st_mtime_ns
    assert name() == "one" and index.stat().st_mtime_ns == built
    for spoilt in (whole[:5000], whole[:7] + b"\x09" + whole[8:], whole[:-9] + b"\7" + whole[-8:]):
        index.write_bytes(spoilt)
        assert name() == "one" and index.read_bytes() == whole
    write_fasta(fasta, renamed=zoo.genomes["aaaa"])
    assert name() == "renamed"


def test_the_split_has_each_read_once_and_ties_under_the_ancestor(zoo, tmp_path):
    reads = zoo.mixed(*(zoo.reads(path, 5) for path in ("aaaa", "aaab", "baaa")))
    result = zoo.identify(reads, output=tmp_path / "o", split=True)
    split = {part.name: records(part.single) for part in result.split}
    sources = {name: {header[1] for header, *_ in own} for name, own in split.items()}
    assert sources["Genusaaa"] == {"0", "1"} and sources["Genusbaa spa"] == {"2"}
    assert sum(header[1] != "0" for header, *_ in split["Genusaaa spa"]) <= 3
    written = [record for own in split.values() for record in own]
    assert len(set(written)) == len(written) > 0.97 * result.reads
    assert set(written) <= set(records(reads))
    zoo.identify(reads, output=tmp_path / "o")
    assert [path.name for path in tmp_path.iterdir()] == ["o.identify.json"]


def test_pairs_are_molecules_in_fastq_and_in_a_sorted_bam(zoo, tmp_path):
    mates = zoo.library("abba", 6, format="pairs", cycles=40, length=110, length_spread=0.15)
    reference = write_fasta(tmp_path / "r.fa", mt=zoo.genomes["abba"])
    bam = adnars.map_reads(*mates, reference=reference, output=tmp_path / "m").bam
    for number, files in enumerate((mates, [bam])):
        result = zoo.identify(*files, output=tmp_path / str(number), split=True)
        (taxon,), (part,) = result.taxa, result.split
        assert result.reads == len(records(mates[0])) and taxon.ancient
        assert taxon.molecules == pytest.approx(result.reads, rel=0.02)
        assert part.single is None and len(records(part.pairs)) == 2 * part.reads


def test_no_reads_is_a_result(zoo, tmp_path):
    (tmp_path / "none.fq").touch()
    command("identify", tmp_path / "none.fq", *zoo.flags, "--split", "-o", tmp_path / "o")
    found = summary(tmp_path / "o", "identify")
    assert found["taxa"] == [] and found["warnings"][0]["code"] == "no_reads"


def test_ctrl_c_stops_it_and_leaves_no_file(zoo, tmp_path):
    reads = zoo.mixed(zoo.reads("aaaa", 5)).read_bytes()
    words = [COMMAND, "identify", "-", *zoo.flags, "--split", "-o", tmp_path / "o"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        # The pipe stays open, so it cannot finish by itself.
        while not list(tmp_path.glob("*/matched-*")) and process.poll() is None:
            os.write(process.stdin.fileno(), reads)
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=20) == 130
        assert process.stderr.read().strip() == b"adnars: error: interrupted"
    assert not list(tmp_path.iterdir())
