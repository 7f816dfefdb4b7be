"""From reads and a panel to the taxa that are sure."""

import logging
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from adnars._core import identify as core
from adnars.alignments.file import Alignments
from adnars.errors import OptionError
from adnars.formats.kinds import kind_of
from adnars.formats.reads import unsealed_notices
from adnars.identify.index import index_for
from adnars.identify.mixture import Model
from adnars.identify.options import Options
from adnars.identify.result import IdentifyResult, Taxon
from adnars.identify.search import search
from adnars.identify.split import by_label, by_lineage, retire_earlier_split, write_split
from adnars.identify.taxa import Source, sources_of
from adnars.identify.tree import Tree
from adnars.options import PathLike, one_or_many, stage, thread_count
from adnars.outputs import Outputs
from adnars.summary import Notice, notices_that_apply
from adnars.wording import percent, some_names

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReadFile:
    reads: PathLike
    mates: PathLike | None
    aligned: bool
    """Whether it is BAM or SAM whose mates may lie apart."""
    source: PathLike
    """The user's file, where `reads` is a converted copy."""

    @classmethod
    def of(cls, reads: PathLike, mates: PathLike | None = None) -> "ReadFile":
        if not Path(reads).is_file() or kind_of(Path(reads)) != "alignments":
            return cls(reads, mates, False, reads)
        if mates is not None:
            raise OptionError(f"{reads} holds its own mates, so give no second file")
        with Alignments(reads, 1) as alignments:
            return cls(reads, None, bool(alignments.contigs) and not alignments.is_cram, reads)


@stage(Options)
def identify_taxa(options: Options) -> IdentifyResult:
    """Name the taxa in trimmed or merged reads (FASTQ, BAM or SAM), and tell which are ancient.

    `reads` are single or merged reads, first mates, or interleaved pairs; `-` is standard input.
    The index of the panel is built on first use, and kept in `index_cache`.
    """
    return identify_files([ReadFile.of(options.reads, options.mates)], options)


def identify_files(
    files: list[ReadFile], options: Options, label: Callable[[Taxon], str] | None = None
) -> IdentifyResult:
    """For a sample with any number of files, which stand for `options.reads`.

    With `label`, the reads are split by what it calls their taxa.
    """
    threads, panel = thread_count(options.threads), one_or_many(options.species)
    inputs = [*(it for file in files for it in (file.source, file.mates)), *panel, options.taxonomy]
    with nullcontext() if options.output is None else Outputs(options.output, inputs) as outputs:
        if outputs:
            outputs.path("identify.json")
            retire_earlier_split(outputs)
        index = index_for(panel, options.taxonomy, options.clade, options.index_cache, threads)
        genomes, trees = index.catalogue.genomes, index.arrays.trees()
        keep = outputs.scratch if outputs and options.split else None
        molecules = core.Molecules(index.arrays, files, keep, threads)
        _log.info("%d of %d reads fit the panel", molecules.matched, molecules.reads)
        tree_of = cache(lambda group: Tree(trees[group], genomes))
        model = Model(molecules, molecules.background(), molecules.strays(), tree_of)
        sources = sources_of(model, search(model), genomes)
        sure = [source for source in sources if source.is_sure]
        split = []
        if outputs and keep and sources:
            sorting = by_label(sources, label) if label else by_lineage(sources)
            split = write_split(molecules, [file.source for file in files], sorting, outputs)
        count = len(model.background)
        result = IdentifyResult(
            reads=molecules.reads,
            matched_reads=molecules.matched,
            molecules=count,
            unassigned_molecules=round(max(count - sum(it.taxon.molecules for it in sure), 0), 1),
            taxa=[source.taxon for source in sure],
            unsure=[source.taxon for source in sources if not source.is_sure],
            panel_genomes=len(genomes),
            split=split,
            warnings=index.catalogue.warnings + _warnings(molecules, sources),
        )
        if outputs:
            outputs.write_summary("identify", options.effective(), result)
    return result


def _warnings(molecules: core.Molecules, sources: list[Source]) -> list[Notice]:
    unnamed = [
        f"{one.taxon.molecules:,.0f} molecules, {percent(one.taxon.nearest.distance.estimate)} "
        f"from {one.taxon.nearest.name}"
        for one in sources
        if not one.lineage and one.taxon.even
    ]
    uneven = [one.taxon.name for one in sources if one.lineage and not one.taxon.even]
    copies = [
        f"{one.taxon.name} ({one.taxon.molecules:,.0f} molecules)"
        for one in sources
        if one.may_be_copies and one.taxon.even
    ]
    possible = {
        "no_reads": (not molecules.reads, "The input has no reads."),
        "nothing_matched": (
            molecules.reads > 0 and not molecules.matched,
            "No read fits the panel. Check that adapters were trimmed (adnars merge).",
        ),
        "reads_too_long": (
            molecules.too_long > 0,
            f"{molecules.too_long:,} reads of over {core.MAX_READ_LENGTH:,} bases were left out.",
        ),
        "outside_panel": (
            bool(unnamed),
            f"Some molecules are of no taxon that the panel can name: {'; '.join(unnamed)}. "
            "A wider panel, or its --taxonomy, may name them.",
        ),
        "possible_nuclear_copies": (
            bool(copies),
            f"Not counted: {some_names(copies)}. They may be nuclear copies of a fuller relative, "
            "its most error-ridden reads, or a species that the panel lacks.",
        ),
        "uneven_coverage": (
            bool(uneven),
            f"Not counted, as their molecules lie in a few stretches: {some_names(uneven)}. They "
            "may be conserved genes of another organism, nuclear copies, or amplicons.",
        ),
    }
    return notices_that_apply(possible) + unsealed_notices(molecules.unsealed_files)
