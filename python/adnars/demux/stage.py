"""`demultiplex`: options in, the core's one pass, files and a summary out."""

from adnars._core import demux as core
from adnars.demux.options import Options
from adnars.demux.result import DemuxResult, from_report
from adnars.formats.reads import ReadOutputs, is_standard_stream
from adnars.formats.sample_sheet import read_sample_sheet
from adnars.options import stage, thread_count
from adnars.outputs import Outputs


@stage(Options)
def demultiplex(options: Options) -> DemuxResult:
    """Assign reads to the samples of a sheet, by the indices in files, headers or tags.

    Each sample gets `OUTPUT.<sample>.r1.fq.gz` (and `.r2`), and the rest go to
    `OUTPUT.unassigned.r1.fq.gz`. With the format `bam`, all go to `OUTPUT.demux.bam` with read
    groups, or to standard output if `output` is `-`.
    """
    threads = thread_count(options.threads)
    sheet = read_sample_sheet(options.samples, options.name_column)
    options.require_index1(sheet)
    structure = options.structure(sheet)
    if is_standard_stream(options.output):
        return from_report(core.run(options, sheet, structure, options, None, threads), sheet, {})

    with Outputs(options.output, [*options.paths(), options.samples]) as outputs:
        outputs.path("demux.json")
        written = ReadOutputs(outputs)
        report = core.run(options, sheet, structure, options, written.path_for, threads)
        result = from_report(report, sheet, written.files)
        if not result.paired:
            # An earlier run's mates would pass for those of the new reads.
            for stem in written.files:
                outputs.retire(f"{stem.removesuffix('.r1')}.r2.fq.gz")
        outputs.write_summary("demux", options.effective(), result)
    return result
