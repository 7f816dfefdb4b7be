"""The stage from its options to its files. `fit.py` has the algorithm."""

from dataclasses import replace

from adnars._core import mito as core
from adnars.alignments.file import Alignments
from adnars.mito.alternatives import choose
from adnars.mito.database import database_files, read_database
from adnars.mito.files import write_genomes
from adnars.mito.interpretation import SOURCES, Reconstruction, interpret
from adnars.mito.library import TerminalDamage
from adnars.mito.loading import Sample, load
from adnars.mito.options import Options
from adnars.mito.result import MitoResult
from adnars.mito.share import trace
from adnars.mito.source import read_deamination, sources_for
from adnars.options import one_or_many, stage, thread_count
from adnars.outputs import Outputs

SEVERAL = {"auto": None, "one": False, "several": True}
_SPLIT = (*SOURCES, "unassigned")


@stage(Options)
def reconstruct_mito(options: Options) -> MitoResult:
    """Reconstruct the endogenous and contaminant genomes in a BAM, SAM or CRAM file.

    `endogenous="majority"` is your word that most molecules are the individual's, for libraries
    with no damage left. `database` holds possible contaminants to rank, as FASTA, `.freq` files or
    folders of them. `damage_profile` is the prefix of `.5p.prof` and `.3p.prof` files with the
    endogenous rates, as far as they are known. With `output`, the files `OUTPUT.*` are written.
    """
    files = database_files(one_or_many(options.database))
    profiles = [
        f"{options.damage_profile}.{end}.prof"
        for end in ("5p", "3p")
        if options.damage_profile is not None
    ]
    deamination, majority = (
        read_deamination(profiles) if profiles else None,
        options.endogenous == "majority",
    )

    with Alignments(options.bam, thread_count(options.threads)) as alignments:
        sample = load(alignments, options, options.reference, options.contig)
        sources = sources_for(sample.reference, deamination)
        candidates = read_database(files, sample.reference, sources.genomes.root) if files else []
        screen = core.Screen(sample.molecules, sources, alignments.threads)
        damage = TerminalDamage.of(screen.libraries, deamination)
        choice = choose(screen, damage, several=SEVERAL[options.contaminants], majority=majority)
        profile = trace(choice.best, most=0.5 if majority else 1)
        rival = trace(choice.rival, most=1) if choice.rival else None
        calls = core.Calls(profile.peak.mixture, sample.molecules)
        made = Reconstruction(sample, sources, screen, profile, rival, calls, majority)
        result, called = interpret(made, candidates, options.min_quality)
        if options.output is None:
            return result
        with Outputs(
            options.output, [options.bam, options.reference, *files, *profiles]
        ) as outputs:
            write_genomes(
                outputs,
                dict(zip(SOURCES, called, strict=False)),
                haplogroups={name: getattr(result, name).haplogroup for name in SOURCES[:2]},
                contig=result.contig,
                counts=result.counts,
                min_quality=options.min_quality,
                threads=alignments.threads,
            )
            if options.split and alignments.contigs:
                result = replace(result, split_records=_split(outputs, alignments, sample, calls))
            else:
                for name in _SPLIT:
                    outputs.retire(f"{name}.bam")
            outputs.write_summary("mito", options.given(), result)
    return result


def _split(
    outputs: Outputs, alignments: Alignments, sample: Sample, calls: core.Calls
) -> dict[str, int]:
    records = calls.split(
        alignments.source(sample.selection),
        sample.contig.number,
        sample.contig.length or len(sample.reference),
        [outputs.path(f"{name}.bam") for name in _SPLIT],
    )
    return dict(zip(_SPLIT, records, strict=True))
