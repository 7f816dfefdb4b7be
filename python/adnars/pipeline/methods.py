"""`methods.txt`: what was run on these samples, as a paragraph for a paper."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from adnars.alignments.file import Alignments
from adnars.errors import AdnarsError
from adnars.options import declared_for, flag
from adnars.pipeline.result import PipelineResult
from adnars.pipeline.settings import SET_BY_THE_RUN, STAGES, stage_function
from adnars.report import overviews
from adnars.summary import plain
from adnars.wording import printable, some_names

_Summaries: TypeAlias = list[dict[str, Any]]

_REFERENCES = {
    "Andrews et al. 1999": "Andrews RM et al. (1999) Reanalysis and revision of the Cambridge "
    "reference sequence for human mitochondrial DNA. Nature Genetics 23:147.",
    "Lander and Waterman 1988": "Lander ES, Waterman MS (1988) Genomic mapping by fingerprinting "
    "random clones: a mathematical analysis. Genomics 2:231–239.",
    "Li and Durbin 2009": "Li H, Durbin R (2009) Fast and accurate short read alignment with "
    "Burrows–Wheeler transform. Bioinformatics 25:1754–1760.",
    "Lott et al. 2013": "Lott MT et al. (2013) mtDNA variation and analysis using Mitomap and "
    "Mitomaster. Current Protocols in Bioinformatics 44:1.23.",
    "Moreno-Mayar et al. 2020": "Moreno-Mayar JV et al. (2020) A likelihood method for estimating "
    "present-day human contamination in ancient male samples using low-depth X-chromosome data. "
    "Bioinformatics 36:828–841.",
    "Renaud et al. 2013": "Renaud G, Kircher M, Stenzel U, Kelso J (2013) freeIbis: an efficient "
    "basecaller with calibrated quality scores for Illumina sequencers. Bioinformatics "
    "29:1208–1209.",
    "Renaud et al. 2014": "Renaud G, Stenzel U, Kelso J (2014) leeHom: adaptor trimming and "
    "merging for Illumina sequencing reads. Nucleic Acids Research 42:e141.",
    "Renaud et al. 2015a": "Renaud G, Stenzel U, Maricic T, Wiebe V, Kelso J (2015a) deML: robust "
    "demultiplexing of Illumina sequences using a likelihood-based approach. Bioinformatics "
    "31:770–772.",
    "Renaud et al. 2015b": "Renaud G, Slon V, Duggan AT, Kelso J (2015b) Schmutzi: estimation of "
    "contamination and endogenous mitochondrial consensus calling for ancient DNA. Genome Biology "
    "16:224.",
    "van Oven 2015": "van Oven M (2015) PhyloTree Build 17: growing the human mitochondrial DNA "
    "tree. Forensic Science International: Genetics Supplement Series 5:e392–e394.",
}
_STATED = {"min_length", "min_mapping_quality", "min_quality", "bwa_options", "mapped_only", "lane"}
"""Options that the sentences give, or that change no result."""


def describe_methods(result: PipelineResult) -> str:
    stages: dict[str, _Summaries] = defaultdict(list)
    for unit in (*result.pools, *result.samples):
        for stage, summaries in unit.summaries.items():
            stages[stage] += summaries
    if not stages:
        return "No stage was run.\n"
    versions = _listed(it["adnars_version"] for each in stages.values() for it in each)
    blanks = [row.status for row in overviews(result.samples) if row.is_blank]
    studied = _count(len(result.samples) - len(blanks), "sample")
    studied += f" and {_count(len(blanks), 'blank')}" if blanks else ""
    sentences = [f"We processed {studied} with adnars {versions}."]
    sentences += [*_of_reads(stages, result), *_of_sites(stages)]
    if blanks:
        sentences.append(
            "Blanks were judged by their yield, their damage and their likeness to the samples; "
            f"{blanks.count('blank_passed')} of {len(blanks)} passed."
        )
    if result.genomes and len(result.genomes.samples) > 1:
        sentences.append(
            f"The {len(result.genomes.samples):,} genomes with at least half of their bases known "
            "were aligned by their reference's coordinates."
        )
    changed = [
        f"{stage} {setting}" for stage in STAGES for setting in _changed(stage, stages[stage])
    ]
    but = f", except for {'; '.join(changed)}" if changed else ""
    paragraph = printable(" ".join([*sentences, f"Other settings were the defaults{but}."]))
    cited = [text for key, text in _REFERENCES.items() if key in paragraph]
    return "\n".join([paragraph, *["", "References"] * bool(cited), *cited]) + "\n"


def _of_reads(stages: dict[str, _Summaries], result: PipelineResult) -> Iterator[str]:
    if stages["basecall"]:
        yield "Bases were called from the intensities, after freeIbis (Renaud et al. 2013)."
    if stages["demux"]:
        yield (
            "Reads were assigned to samples by the likelihood of their indices, after deML (Renaud "
            "et al. 2015a)."
        )
    if merges := stages["merge"]:
        merged = " and overlapping pairs merged" * any(it["paired"] for it in merges)
        yield (
            f"Adapters were trimmed{merged} by a likelihood model, after leeHom (Renaud et al. "
            f"2014), and molecules under {_option(merges, 'min_length')} bases were discarded."
        )
    if identified := stages["identify"]:
        yield (
            "Taxa were identified by a mixture model that allows for deamination, and places each "
            f"on the tree of {identified[0]['panel_genomes']:,} genomes "
            f"({_option(identified, 'species')})."
        )
    if on_genome := [it for it in stages["map"] if it["options"].get("genome")]:
        yield (
            f"Reads were mapped to {_option(on_genome, 'genome')} with bwa aln"
            f"{_bwa_version(result)} ({_option(on_genome, 'bwa_options')}; Li and Durbin 2009)."
        )
    if small := [it for it in stages["map"] if not it["options"].get("genome")]:
        targets = _listed(
            some_names([contig["name"] for contig in it["contigs"]])
            if it["options"]["reference"]
            else "the rCRS (NC_012920.1; Andrews et al. 1999)"
            for it in small
        )
        yield f"Reads were {'also ' * bool(on_genome)}mapped to {targets} with adnars's aligner."
    if dedups := stages["dedup"]:
        done = "marked" if all(it["options"]["mark"] for it in dedups) else "removed"
        yield (
            f"PCR duplicates were {done} within each library, and its complexity was estimated "
            "from them (Lander and Waterman 1988)."
        )


def _of_sites(stages: dict[str, _Summaries]) -> Iterator[str]:
    if damage := stages["damage"]:
        yield f"Deamination and molecule lengths were profiled {_filters(damage)}."
        if any(it.get("nuclear_contamination") for it in damage):
            yield "Nuclear contamination was estimated from the share of undamaged molecules."
    if mito := stages["mito"]:
        how = _listed(
            "schmutzi's method"
            if it["options"].get("method") == "schmutzi"
            else "a mixture model that extends schmutzi"
            for it in mito
        )
        yield (
            "The mitochondrial genome and its contamination, with a 95% interval, were estimated "
            f"together {_filters(mito)}, by {how} (Renaud et al. 2015b). Bases under quality "
            f"{_option(mito, 'min_quality')} were masked. Haplogroups follow PhyloTree Build 17 "
            "(van Oven 2015), and allele frequencies MITOMAP (Lott et al. 2013)."
        )
    if consensus := stages["consensus"]:
        contigs = (contig for it in consensus for contig in it["contigs"])
        shared = any(it.get("informed_by") or it.get("other_lineages") for it in contigs)
        yield (
            f"Consensus genomes were called {_filters(consensus)}"
            f"{', with the other samples of the species as the prior' * shared}. Bases under "
            f"quality {_option(consensus, 'min_quality')}, or with no read, were masked."
        )
    if sex := stages["sex"]:
        yield f"Sex was inferred from the depth of X and Y against the autosomes, {_filters(sex)}."
    if xcontam := stages["xcontam"]:
        is_phased = any(panel.get("linkage") for it in xcontam for panel in it["panels"])
        yield (
            f"Males' X-chromosome contamination was estimated {_filters(xcontam)}, with the "
            f"{'haplotypes' if is_phased else 'allele frequencies'} of {_option(xcontam, 'panel')}"
            ", after contaminationX (Moreno-Mayar et al. 2020)."
        )


def _filters(summaries: _Summaries) -> str:
    return (
        f"on reads of at least {_option(summaries, 'min_length')} bases and mapping quality "
        f"{_option(summaries, 'min_mapping_quality')}"
    )


def _changed(stage: str, summaries: _Summaries) -> Iterator[str]:
    """The options that were not at their defaults, as flags."""
    fields = declared_for(stage_function(stage)) if summaries else {}
    for name, field in fields.items():
        is_input = field.parameter.kind != field.parameter.KEYWORD_ONLY
        if is_input or name in SET_BY_THE_RUN or name in _STATED:
            continue
        default = plain(field.parameter.default)
        values = [it["options"].get(name, default) for it in summaries]
        # A stage may record what it chose in place of a default of `None`.
        usual: list[Any] = [default, [default], None, [], field.option and field.option.otherwise]
        if others := [it for it in values if it not in usual]:
            setting = f"{flag(name)} {_listed(map(_shown, others))}"
            if field.kind is bool:
                setting = flag(f"no_{name}" if default else name)
            yield setting + f" (in {len(others)} of {len(values)})" * (len(others) < len(values))


def _bwa_version(result: PipelineResult) -> str:
    """From a BAM's header, if it is still there."""
    for step in (step for sample in result.samples for step in sample.steps if step.stage == "map"):
        with suppress(AdnarsError, OSError), Alignments(Path(f"{step.prefix}.bam"), 1) as bam:
            if found := re.search(r"^@PG\tID:bwa\t.*VN:(\S+)", bam.header_text, re.M):
                return f" {found[1]}"
    return ""


def _option(summaries: _Summaries, name: str) -> str:
    return _listed(_shown(it["options"].get(name)) for it in summaries)


def _shown(value: Any) -> str:
    """Files go by their names alone."""
    return ", ".join(map(_shown, value)) if isinstance(value, list) else Path(str(value)).name


def _listed(values: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(values))
    return " or ".join(distinct) if len(distinct) < 3 else some_names(distinct)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
