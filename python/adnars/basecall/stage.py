"""From a run folder to reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from adnars import data
from adnars._core import basecall as core
from adnars.basecall.calibration import UNCHECKED_HIGHEST_QUALITY
from adnars.basecall.controls import Controls, find_controls
from adnars.basecall.first_calls import first_calls
from adnars.basecall.model import TrainedRead
from adnars.basecall.model_file import load_model, save_model
from adnars.basecall.options import Options
from adnars.basecall.result import Accuracy, BasecallResult, ReadSummary
from adnars.basecall.run import Read, Run
from adnars.basecall.run_folder import open_run
from adnars.basecall.training import LEAST_CONTROL_READS, call_controls, train
from adnars.errors import InputError
from adnars.options import stage, thread_count
from adnars.outputs import Outputs
from adnars.references.mapping import Contig, read_reference
from adnars.summary import Notice

_SUFFIXES = {name: f"{name}.fq.gz" for name in ("r1", "r2", "i1", "i2")} | {"bam": "bam"}
# Enough control bases to see a quality of 45. Their intensities and features take 100 bytes each.
_CONTROL_BASES = 2_500_000
_LEAST_WANTED = 8000
# Finds enough control reads in a spike-in of 0.1%.
_MOST_SEARCHED = 3_000_000
# A saved model is only checked, on this many clusters.
_CHECKED = 30_000
# Errors this many times those predicted are 5 Phred too many, and not by chance.
_POOR_FIT_FACTOR, _POOR_FIT_ERRORS = 3, 50


@dataclass(frozen=True)
class _Fit:
    trained: list[TrainedRead]
    controls: list[Controls]
    summaries: list[ReadSummary]


@stage(Options)
def call_bases(options: Options) -> BasecallResult:
    """Call a run's bases, with qualities that are calibrated on its control reads.

    The method `first-calls` trains nothing but the qualities. The format `bam` is one unaligned
    BAM, with the indices in its tags.
    """
    run, method, model, threads = (
        options.run,
        options.method,
        options.model,
        thread_count(options.threads),
    )
    outputs = Outputs(options.output, [run, model, options.control])
    contigs = read_reference(data.PHIX if options.control is None else options.control)
    opened = open_run(Path(run), options.lanes, options.tiles)
    if method == "freeibis" and not opened.has_intensities:
        raise InputError(
            f"{run}: --method freeibis needs intensities, and there are only BCL files"
        )

    names = ["bam"] if options.format == "bam" else [read.name for read in opened.reads]
    with outputs:
        paths = [outputs.path(_SUFFIXES[name]) for name in names]
        files = {name: outputs.final(_SUFFIXES[name]) for name in names}
        for name in _SUFFIXES.keys() - names - {"bam"}:
            outputs.retire(_SUFFIXES[name])
        if model is None:
            saved, files["model"] = outputs.path("model.npz"), outputs.final("model.npz")
            fit = _train(opened, method, contigs, threads)
            save_model(saved, opened.reads, fit.trained)
        else:
            files["model"] = Path(model)
            fit = _check(opened, load_model(model, opened), contigs, threads)
        models = [each.model for each in fit.trained]
        counts = core.call_run(
            opened, models, paths, options.format == "bam", options.keep_failed, threads
        )
        searched = fit.controls[0].searched
        result = BasecallResult(
            files=files,
            tiles=len(opened.tiles),
            clusters=counts.clusters,
            passed_filter=counts.passed,
            written=counts.clusters if options.keep_failed else counts.passed,
            first_calls="vendor" if opened.has_vendor_calls else "own",
            searched=searched,
            control_share=max(map(len, fit.controls)) / searched if searched else None,
            masked_positions=fit.controls[0].masked_positions,
            reads=fit.summaries,
            warnings=[
                *_file_warnings(opened, counts, folder=Path(run).is_dir()),
                *_read_warnings(opened, fit.summaries, None if model else method),
            ],
        )
        used = options.effective() | {"method": None if model else method}
        outputs.write_summary("basecall", used, result)
    return result


def _train(run: Run, method: str, contigs: list[Contig], threads: int) -> _Fit:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded before it can be limited)
    import sklearn  # noqa: F401 (and so must its OpenMP)
    from threadpoolctl import threadpool_limits

    # The matrices are small, and the order of a threaded sum would change the last digits.
    with threadpool_limits(1):
        first = first_calls(run, threads)
        wanted = max(_CONTROL_BASES // max(read.cycles for read in run.reads), _LEAST_WANTED)
        models = [each.model for each in first]
        controls = find_controls(
            run, models, contigs, wanted=wanted, most_clusters=_MOST_SEARCHED, threads=threads
        )
        trainings = train(run, method, first, controls, threads)
        summaries = [
            _summary(
                read,
                each.trained,
                len(found),
                call_controls(each.trained.model, each.held_out, threads),
                Accuracy.of(each.held_out).error_rate,
            )
            for read, each, found in zip(run.reads, trainings, controls, strict=True)
        ]
    return _Fit([each.trained for each in trainings], controls, summaries)


def _check(run: Run, trained: list[TrainedRead], contigs: list[Contig], threads: int) -> _Fit:
    models = [each.model for each in trained]
    controls = find_controls(
        run, models, contigs, wanted=_LEAST_WANTED, most_clusters=_CHECKED, threads=threads
    )
    summaries = [
        _summary(read, each, len(found), found, None)
        for read, each, found in zip(run.reads, trained, controls, strict=True)
    ]
    return _Fit(trained, controls, summaries)


def _summary(
    read: Read, trained: TrainedRead, found: int, held_out: Controls, first_errors: float | None
) -> ReadSummary:
    return ReadSummary(
        name=read.name,
        cycles=read.cycles,
        method=trained.method,
        calibrated=trained.calibrated,
        control_reads=found,
        held_out=Accuracy.of(held_out) if len(held_out) else None,
        first_calls_error_rate=first_errors,
    )


def _file_warnings(run: Run, counts: core.Counts, *, folder: bool) -> Iterator[Notice]:
    if not counts.passed:
        yield Notice("no_clusters", "No cluster passed the instrument's filter.")
    if not folder:
        return
    if lacking := sum(not (tile.positions or tile.text) for tile in run.tiles):
        message = f"{lacking} tiles have no file of positions, so their reads are named by number."
        yield Notice("no_positions", message)
    if lacking := sum(not tile.filter for tile in run.tiles):
        yield Notice(
            "no_filter", f"{lacking} tiles have no filter file, so all their clusters pass."
        )


def _read_warnings(run: Run, reads: list[ReadSummary], method: str | None) -> Iterator[Notice]:
    """`method` is the one that was asked for, or `None` with a saved model."""
    for read in reads:
        if read.name.startswith("i"):
            continue
        if not read.calibrated:
            cause = (
                f"{read.control_reads:,} control reads were found in {read.name}, and training "
                f"needs {LEAST_CONTROL_READS:,}."
                if method
                else f"The model's {read.name} was made with too few control reads."
            )
            outcome = (
                "The vendor's calls and qualities were kept."
                if run.has_vendor_calls
                else "The first calls were kept, with qualities that are estimates, and at most "
                f"{UNCHECKED_HIGHEST_QUALITY}."
            )
            yield Notice("too_few_controls", f"{cause} {outcome}")
        elif method and run.has_intensities and read.method != method:
            message = (
                f"Training did not improve on the first calls of {read.name}, so those were kept."
            )
            yield Notice("first_calls_better", f"{message} Their qualities are calibrated.")
        if read.held_out is None:
            if method is None:
                message = f"No control read was found in {read.name}, so the model is unchecked."
                yield Notice("model_unchecked", message)
            continue
        checks = read.held_out.qualities
        errors = sum(check.errors for check in checks)
        nominal = sum(check.bases * 10 ** (check.predicted / -10) for check in checks)
        if errors > max(_POOR_FIT_FACTOR * nominal, _POOR_FIT_ERRORS):
            yield Notice(
                "qualities_too_high",
                f"The control reads of {read.name} have {errors:,} errors where their qualities "
                f"predict {nominal:,.0f}.",
            )
