"""`merge_reads`: options in, the core's one pass, files and a summary out."""

from dataclasses import asdict

from adnars._core import merge as core
from adnars.formats.reads import ReadOutputs, is_standard_stream
from adnars.merge.options import Options
from adnars.merge.result import MergeResult, from_report
from adnars.options import stage, thread_count
from adnars.outputs import Outputs

# Whatever another run with this prefix may have left. `r1` and `r2` are not here, since
# `basecall` and `demux` write files of those names too.
_OWN_FILES = (
    *(f"{stem}.fq.gz" for stem in ("merged", "failed.r1", "failed.r2", "failed.single")),
    *(f"{stem}.bam" for stem in ("merged", "failed")),
)


@stage(Options)
def merge_reads(options: Options) -> MergeResult:
    """Trim adapters, and merge overlapping mates into their molecules.

    `reads` is FASTQ or unaligned BAM, and `-` is standard input. Pairs go to
    `OUTPUT.merged.fq.gz`, or to `OUTPUT.r1.fq.gz` and `OUTPUT.r2.fq.gz` if they do not overlap;
    single reads go to `OUTPUT.r1.fq.gz`. With `stdout` all of these go to standard output, and
    with the output `-` no file is written besides.
    """
    settings, threads = options.settings(), thread_count(options.threads)
    if is_standard_stream(options.output):
        return from_report(core.run(options, settings, None, True, threads), settings, {})

    with Outputs(options.output, [*options.paths(), options.lengths]) as outputs:
        outputs.path("merge.json")
        written = ReadOutputs(outputs)
        report = core.run(options, settings, written.path_for, options.stdout, threads)
        result = from_report(report, settings, written.files)
        for suffix in _OWN_FILES:
            outputs.retire(suffix)
        used = options.effective() | {
            name: value
            for name, value in asdict(settings).items()
            if name in options.given() and value != ""
        }
        outputs.write_summary("merge", used, result)
    return result
