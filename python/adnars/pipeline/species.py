"""With several species in the reference: how much of each a sample holds, and which are ancient."""

from dataclasses import dataclass
from pathlib import Path

from adnars._core.consensus import Track
from adnars.alignments.file import Alignments
from adnars.alignments.selection import Contig, Filters, Selection
from adnars.damage import profile_damage
from adnars.dna import encode
from adnars.outputs import Outputs
from adnars.references.lookup import Reference
from adnars.summary import Notice

_LEAST_FOR_DAMAGE = 20


@dataclass(frozen=True)
class Species:
    name: str
    reads: int
    """All that were placed on it, those that fit another species as well included."""
    molecules: int
    """Those that fit it clearly best, from which the rest follows."""
    depth: float
    breadth: float
    damage_5p: float | None
    damage_3p: float | None
    damaged: bool | None
    """`None` where the molecules are too few to tell."""


@dataclass(frozen=True)
class SpeciesResult:
    species: list[Species]
    """Those with reads, the fullest first."""
    chosen: str | None
    """The one whose genome is called: the fullest of the damaged, or else of all."""
    warnings: list[Notice]


def count_species(
    bam: Path, *, reference: Path, output: Path, threads: int, keep_duplicates: bool = False
) -> None:
    filters = Filters(keep_duplicates=keep_duplicates)
    with Alignments(bam, threads) as alignments:
        fasta, records = Reference(reference, alignments), alignments.mapped_records()
        found = [
            _measure(alignments, fasta, contig, filters, records[contig.number])
            for contig in fasta.require_any()
            if records[contig.number]
        ]
    found.sort(key=lambda one: (-one.molecules, -one.reads))
    candidates, warnings = [one for one in found if one.damaged] or found, []
    chosen = candidates[0] if candidates else None
    if chosen and chosen is not found[0]:
        message = (
            f"{found[0].name} has the most molecules, but shows no damage; the genome of "
            f"{chosen.name}, which does, was called (--set mito.contig=NAME)."
        )
        warnings.append(Notice("fullest_not_ancient", message))
    with Outputs(output, [bam, reference]) as outputs:
        options = {"bam": bam, "reference": reference, **filters.given()}
        result = SpeciesResult(found, chosen.name if chosen else None, warnings)
        outputs.write_summary("species", options, result)


def _measure(
    alignments: Alignments, fasta: Reference, contig: Contig, filters: Filters, reads: int
) -> Species:
    circular = contig.topology != "linear"
    sequence = fasta.sequence_for(contig, circular=circular) or ""
    selection = Selection(filters, lambda _: sequence.encode(), contig.number, None, circular)
    molecules, size = alignments.load(selection), len(sequence)
    count = molecules.counts.molecules
    track = Track(molecules, encode(sequence), (0, size), circular)
    cover = track.cells / size, track.covered_sites() / size
    if count < _LEAST_FOR_DAMAGE:
        return Species(contig.name, reads, count, *cover, None, None, None)
    damage = profile_damage(
        alignments.path,
        reference=fasta.path,
        contig=contig.name,
        keep_duplicates=filters.keep_duplicates,
        threads=alignments.threads,
    )
    at_5p, at_3p = damage.library.changes()
    rates = float(damage.five_prime[at_5p][0]), float(damage.three_prime[at_3p][0])
    damaged = None if damage.library.udg == "unknown" else damage.library.udg != "full"
    return Species(contig.name, reads, count, *cover, *rates, damaged)
