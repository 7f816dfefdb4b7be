"""What `mito` warns of."""

from adnars.mito.model.local_share import UNEVEN
from adnars.mito.verdict import THIN_DEPTH, Findings
from adnars.summary import Estimate, Notice, notices_that_apply
from adnars.wording import percent, with_interval

_WIDE = 0.4
_MANY_ARTEFACTS = 10
MANY_FOREIGN_ENDS = 0.01


def warnings(found: Findings, from_damage: Estimate) -> list[Notice]:
    if found.is_not_human:
        return []
    if not found.has_estimate:
        message = (
            f"Too little data: at {found.depth:.2g}× much of the genome is unknown, and "
            "contamination may hide in the rest."
        )
        return [Notice("too_little_data", message)]
    possible = {
        "poor_fit": (
            bool(found.misfits),
            f"The reads do not fit the model: {'; and '.join(found.misfits)}.",
        ),
        "low_depth": (
            found.own_depth < THIN_DEPTH,
            f"The endogenous molecules cover the genome only {found.own_depth:.1f}×, so many of "
            "its bases rest on one read and the prior.",
        ),
        "few_sites": (
            found.width > _WIDE,
            "Few reads tell the genomes apart, so the estimate says little; report its interval.",
        ),
        "no_damage": (
            not found.has_damage,
            "No damage is seen, so nothing shows that this DNA is ancient. The majority is taken "
            "as endogenous"
            + (
                ", as was asked."
                if found.majority
                else "; the interval allows for the reverse. If UDG or trimming removed the "
                "damage, give --endogenous majority."
            ),
        ),
        "labels_uncertain": (
            found.has_damage and found.labels_uncertain,
            "Damage cannot tell which genome is the ancient one. The likelier is taken as "
            "endogenous; the interval allows for the reverse.",
        ),
        "contaminant_damaged": (
            found.contaminant_is_damaged,
            "Another genome is damaged much like the individual's, as when two people's remains or "
            "libraries are mixed. The commoner is taken as endogenous.",
        ),
        "damage_disagrees": (
            found.damage_disagrees,
            f"Damage alone gives {with_interval(from_damage)}. A contaminant with the same "
            "haplotype as the endogenous genome cannot be seen in the alleles, and would explain "
            "that.",
        ),
        "several_contaminants": (
            found.several and found.has_second_genome,
            "The contamination is from more than one person. The estimate is their sum, and the "
            "contaminant's genome is that of the main one.",
        ),
        "uneven_contamination": (
            found.local_spread > UNEVEN and found.has_second_genome,
            "The contaminant's share varies along the genome, as PCR products and capture baits "
            "make it; the estimate is its average.",
        ),
        "stray_alleles": (
            found.artefacts > _MANY_ARTEFACTS,
            f"About {found.artefacts:.0f} sites have a minor base on one strand only, or in a "
            "trace of the reads, as PCR copies and systematic errors give. They are not in the "
            "estimate.",
        ),
        "foreign_ends": (
            found.foreign_ends > MANY_FOREIGN_ENDS,
            f"{percent(found.foreign_ends)} of the molecules end in bases that are not the "
            "genome's, as hairpins, chimeras and adapters leave them. Those ends were left out.",
        ),
        "not_converged": (
            not found.converged,
            "The fit stopped before it was steady, so its figures may be further off than their "
            "intervals say.",
        ),
    }
    return notices_that_apply(possible)


def input_warnings(
    *, duplicated: bool, rescaled: bool, archaic: bool, mapped_by_adnars: bool, has_relatives: bool
) -> list[Notice]:
    possible = {
        "duplicates": (
            duplicated,
            "Many molecules look like PCR duplicates, which make the results seem surer than "
            "they are; run `adnars dedup` first.",
        ),
        "rescaled": (
            rescaled,
            "Bases that look deaminated have lowered qualities, as after mapDamage's rescaling. "
            "They were given their reads' usual quality again, since damage is modelled here.",
        ),
        "aligner_bias": (
            archaic and not mapped_by_adnars,
            "The genome is archaic. bwa loses its reads where it differs most from the reference, "
            "which leaves holes that a contaminant's bases can fill; align with `adnars map`.",
        ),
        "lineage_unnamed": (
            archaic and not has_relatives,
            "The genome is archaic. To name its lineage, give Neanderthals' and Denisovans' "
            "genomes to `mito --relatives`, or have them in the panel of `run --species`.",
        ),
    }
    return notices_that_apply(possible)
