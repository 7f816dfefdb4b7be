"""The stage from its options to its files. `model` has the default's algorithm."""

from dataclasses import replace

from adnars._core import mito as core
from adnars.alignments.file import Alignments, Filters
from adnars.formats.profile import read_ends
from adnars.mito import interpretation
from adnars.mito.database import Database, database_files, read_database
from adnars.mito.files import write_genomes
from adnars.mito.loading import Sample, load
from adnars.mito.options import Options
from adnars.mito.published import interpretation as published
from adnars.mito.published.logs import SUFFIXES
from adnars.mito.reconstruction import Problem, Reconstruction, summarise
from adnars.mito.result import MitoResult
from adnars.mito.source import SOURCES, sources_for
from adnars.options import one_or_many, stage, thread_count
from adnars.outputs import Outputs
from adnars.references.contigs import is_whole_genome

_METHODS = {"adnars": interpretation.reconstruct, "schmutzi": published.reconstruct}
_SPLIT = (*SOURCES, "unassigned")


@stage(Options)
def reconstruct_mito(options: Options) -> MitoResult:
    """Reconstruct the endogenous and contaminant genomes in a BAM, SAM or CRAM file.

    `endogenous="majority"` is your word that most molecules are the individual's, for libraries
    with no damage left. `database` holds possible contaminants to rank, as FASTA, `.freq` files or
    folders of them. `damage_profile` is the prefix of `.5p.prof` and `.3p.prof` files with the
    endogenous rates, as far as they are known. `relatives` is a FASTA of archaic genomes, which
    join the prior and name each person's lineage. With `output`, the files `OUTPUT.*` are written.
    """
    files = database_files(one_or_many(options.database))
    profiles = [
        f"{options.damage_profile}.{end}.prof"
        for end in ("5p", "3p")
        if options.damage_profile is not None
    ]
    rates = read_ends(profiles) if profiles else None

    with Alignments(options.bam, thread_count(options.threads)) as alignments:
        sample = load(alignments, _filters(alignments, options), options.reference, options.contig)
        sources = sources_for(sample.reference, rates, options.relatives)
        candidates = read_database(files, sample.reference, sources.genomes.root) if files else []
        database = Database.of(sources, candidates, otherwise=sample.reference_name)
        problem = Problem(sample, sources, database, rates, options, alignments.threads)
        made = _METHODS[options.method](problem)
        result, called = summarise(problem, made)
        if options.output is None:
            return result
        inputs = [options.bam, options.reference, options.relatives, *files, *profiles]
        with Outputs(options.output, inputs) as outputs:
            write_genomes(
                outputs,
                called,
                contig=result.contig,
                counts=result.counts,
                min_quality=options.min_quality,
                threads=alignments.threads,
            )
            # Beside another method's results, such files may well be schmutzi's own.
            stale = SUFFIXES if options.method == "schmutzi" else []
            for suffix in [*stale, *(f"{name}.bam" for name in _SPLIT)]:
                outputs.retire(suffix)
            for suffix, text in made.files:
                outputs.write_text(suffix, text)
            if options.split and alignments.contigs:
                result = replace(result, split_records=_split(outputs, alignments, sample, made))
            outputs.write_summary("mito", options.given(), result)
    return result


def _filters(alignments: Alignments, options: Options) -> Filters:
    """On a whole genome, a low mapping quality says that a nuclear copy fits the read too. The
    default method judges that itself, and the filter would leave holes of kilobases."""
    is_usual = options.min_mapping_quality == Filters.min_mapping_quality
    if is_usual and options.method == "adnars" and is_whole_genome(alignments.contigs):
        return replace(options, min_mapping_quality=0)
    return options


def _split(
    outputs: Outputs, alignments: Alignments, sample: Sample, made: Reconstruction
) -> dict[str, int]:
    records = core.split(
        alignments.source(sample.selection),
        sample.molecules,
        made.sources,
        (sample.contig.number, sample.contig.length or len(sample.reference)),
        [outputs.path(f"{name}.bam") for name in _SPLIT],
        alignments.threads,
    )
    return dict(zip(_SPLIT, records, strict=True))
