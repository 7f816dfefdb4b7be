"""A genome's names by rank, where no table gives them."""

import re
from collections.abc import Sequence
from typing import TypeAlias

from adnars.formats.fasta import FastaRecord

Names: TypeAlias = dict[str, str]

# GenBank lists a lineage without ranks. The codes of nomenclature fix these endings...
_ENDINGS = {"order": ("iformes", "ales"), "family": ("idae", "aceae")}
# ...but not those of most classes, nor of the orders of mammals, reptiles and amphibians.
_KNOWN = {
    "class": "Mammalia Aves Lepidosauria Amphibia Actinopterygii Chondrichthyes Insecta",
    "order": """
        Afrosoricida Artiodactyla Carnivora Cetartiodactyla Chiroptera Cingulata Dasyuromorphia
        Dermoptera Didelphimorphia Diprotodontia Eulipotyphla Hyracoidea Lagomorpha Litopterna
        Macroscelidea Microbiotheria Monotremata Notoryctemorphia Paucituberculata Peramelemorphia
        Perissodactyla Pholidota Pilosa Primates Proboscidea Rodentia Scandentia Sirenia
        Tubulidentata Anura Caudata Crocodylia Gymnophiona Sphenodontia Squamata Testudines
    """,
}
_BINOMIAL = re.compile(r"([A-Z][a-z]+)[ _]([a-z][a-z-]+\b\.?)")
_NOT_AN_EPITHET = re.compile(r"mito\w*|complete|partial|genome|isolate|voucher|strain|chrom\w+")
_AFTER_THE_NAME = re.compile(rf",.*|\b({_NOT_AN_EPITHET.pattern})\b.*")


def from_lineage(organism: str, lineage: Sequence[str]) -> Names:
    names = {}
    for rank in ("class", "order", "family"):
        # The list comes first, since primates have infraorders like Lemuriformes.
        known = [taxon for taxon in lineage if taxon in _KNOWN.get(rank, "").split()]
        if found := known or [it for it in lineage if it.endswith(_ENDINGS.get(rank, ()))]:
            names[rank] = found[-1]
    return names | _from_organism(organism)


def from_header(record: FastaRecord) -> Names:
    """From a binomial at the start of the description or of the name, or else the name itself."""
    for text in (record.description, record.name.replace("_", " ")):
        if "genus" in (names := _from_organism(_AFTER_THE_NAME.sub("", text).strip())):
            return names
    return {"species": _AFTER_THE_NAME.sub("", record.description).strip() or record.name}


def _from_organism(organism: str) -> Names:
    if not (found := _BINOMIAL.match(organism)):
        return {"species": organism} if organism else {}
    genus, epithet = found.groups()
    # Archaic hominins are filed as subspecies, and `sp.` names no species by itself.
    is_whole = genus == "Homo" or epithet.endswith(".") or epithet == "x"
    return {"genus": genus, "species": organism if is_whole else f"{genus} {epithet}"}
