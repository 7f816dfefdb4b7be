"""Variants have the names of PhyloTree and Haplogrep, whatever the reference and the aligner."""

import re

import edlib
import numpy as np
import pytest

import adnars
from adnars.dna import encode
from adnars.genomes.called import CalledGenome, Indel
from adnars.mito.nomenclature import position_of, variant_names
from libraries import HG19, RCRS, mutated, random_genome, simulated, write_fasta

# As the RSRS is built: the rCRS's numbers, with spacers at 523 and 524 too.
SPACED = RCRS[:72] + "G" + RCRS[73:246] + "A" + RCRS[247:522] + "NN" + RCRS[524:]

# From PhyloTree's legend, and Haplogrep's tree, hot spots and alignment rules.
PROFILES = [
    "",
    "73G 263G 309.1C 315.1C 750G 16519C",
    "309.1CC 315.1C 523-524d",
    "309d 315.1C 524.1AC",
    "310C 524.1ACAC",
    "513A 523-524d",
    "247A 249d 290-291d",
    "8281-8289d",
    "8270T 8281-8289d",
    "8276.1C 8277C",
    "8289.1CCCCCTCTA",
    "16189C 16193.1C",
    "16182C 16183C 16189C 16193.1CC",
    "16187T 16189C 16193d",
    "455.1T 498d 573.1CCC 960.1C 2156.1A 5899.1C 15944d 16166d",
]


def spelled(names, reference=RCRS):
    sites = list(reference)
    for name in names:
        first, last, inserted, change = re.fullmatch(r"(\d+)-?(\d*)(\.1)?(\w+)", name).groups()
        for site in range(int(first) - 1, int(last or first)):
            sites[site] = sites[site] * bool(inserted) + change.replace("d", "")
    return "".join(sites).replace("N", "")


def called(sequence, reference):
    """As an aligner that knows no convention has it."""
    bases, indels, site, at = encode(reference) % 4, [], 0, 0
    cigar = edlib.align(sequence, reference, task="path")["cigar"]
    for count, kind in ((int(count), kind) for count, kind in re.findall(r"(\d+)(\D)", cigar)):
        if kind == "D":
            indels.append(Indel(site, count, "", 60, 9))
        elif kind == "I":
            indels.append(Indel(site, 0, sequence[at : at + count], 60, 9))
        else:
            bases[site : site + count] = encode(sequence[at : at + count])
        site, at = site + count * (kind != "I"), at + count * (kind != "D")
    covered = np.ones(len(reference), bool)
    qualities = np.full(len(reference), 60, np.uint8)
    return CalledGenome(reference, bases, qualities, 9 * covered, covered, indels)


@pytest.mark.parametrize("reference", [RCRS, HG19, SPACED], ids=["rCRS", "hg19", "spaced"])
@pytest.mark.parametrize("profile", PROFILES)
def test_a_published_profile_is_named_as_it_was_published(profile, reference):
    genome = called(spelled(profile.split()), reference)
    assert variant_names(genome, 20, human=True) == profile.split()


def test_what_is_unread_or_unsure_is_not_named():
    genome = called(HG19, HG19)
    whole = variant_names(genome, 20, human=True)
    assert spelled(whole) == HG19
    assert {"73G", "263G", "309.1C", "315.1C"} <= set(whole)
    genome.qualities[72] = 19
    genome.indels.append(Indel(302, 1, "", 19, 9))
    assert set(whole) - set(variant_names(genome, 20, human=True)) == {"73G", "309.1C"}
    genome.indels[0] = Indel(302, 0, "C", 19, 9)
    assert set(whole) ^ set(variant_names(genome, 20, human=True)) == {"73G", "309.1C"}
    genome.covered[:] = False
    assert variant_names(genome, 20, human=True) == []


def test_another_species_is_named_against_its_own_reference():
    reference = "GATCCTAGCATT" + "CA" * 40 + "GGTACTTTTGCATGCTAGGCTAAGTC"
    names = ["4T", "91-92d", "101.1T"]
    assert variant_names(called(spelled(names, reference), reference), 20, human=False) == names
    assert position_of(3, reference, human=False) == 4


@pytest.mark.parametrize("seed", range(20))
def test_the_names_spell_the_genome(seed):
    random = np.random.default_rng(seed)
    reference = random_genome(random, 200)
    sequence = mutated(random, reference, 10)
    for at in random.integers(1, 180, 5):
        inserted = random_genome(random, random.integers(4))
        sequence = sequence[:at] + inserted + sequence[at + random.integers(4) :]
    names = variant_names(called(sequence, reference), 20, human=False)
    assert spelled(names, reference) == sequence


@pytest.mark.parametrize("position", [73, 310, 750, 3106, 3108, 16093, 16519])
def test_a_site_of_hg19_has_the_rcrs_number(position):
    start = max(position - 20, 0)
    context = RCRS[start : position + 20].replace("N", "")
    path = edlib.align(context, HG19, "HW", "locations")["locations"][0]
    site = {310: HG19.index("CCCCCCCCTCCCCCCG") + 8}.get(
        position, path[0] + len(RCRS[start : position - 1].replace("N", ""))
    )
    assert position_of(site, HG19, human=True) == position
    assert position_of(position - 1, RCRS, human=True) == position
    assert position_of(position - 1, SPACED, human=True) == position


def test_reads_on_hg19_get_the_rcrs_names(tmp_path):
    names = ["263G", "315.1C", "523-524d", "750G", "8281-8289d", "16519C"]
    source = write_fasta(tmp_path / "own.fa", own=spelled(names))
    _, reads = simulated(tmp_path, source, depth=40, format="molecules", seed=1)
    adnars.map_reads(
        reads, reference=write_fasta(tmp_path / "r.fa", chrM=HG19), output=tmp_path / "m"
    )
    assert adnars.reconstruct_mito(tmp_path / "m.bam").endogenous.variants == names
