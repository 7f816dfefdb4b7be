"""Accuracy against simulated truth."""

import numpy as np
import pysam
import pytest

from adnars import InputError, call_bases
from adnars._core import basecall as core
from adnars.basecall import model
from adnars.basecall.chemistry import fit_chemistry
from adnars.basecall.layers import predict
from basecall.simulated_run import LETTERS, SimulatedRun, miscalibration, read_calls
from support import adnars, summary


def errors(run, result, name="r1", start=0):
    """Which bases of the library's own reads are wrong, and their qualities."""
    _, calls, qualities = read_calls(result.files[name])
    truth = run.bases[run.passed, start : start + calls.shape[1]]
    own = ~run.is_control[run.passed]
    return (calls != truth)[own], qualities[own]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    simulated = SimulatedRun(noise=0.1)
    simulated.write(tmp_path_factory.mktemp("calling") / "run")
    return simulated


@pytest.fixture(scope="module")
def results(run):
    methods = ("adnars", "freeibis", "first-calls")
    return {m: call_bases(run.folder, output=run.folder.parent / m, method=m) for m in methods}


def test_the_default_makes_the_fewest_errors(run, results):
    rates = {method: errors(run, result)[0].mean() for method, result in results.items()}
    assert rates["adnars"] < 0.85 * min(rates["freeibis"], rates["first-calls"])
    assert max(rates.values()) < 0.03


@pytest.mark.parametrize("method", ["adnars", "freeibis", "first-calls"])
def test_qualities_and_the_summary_are_true(run, results, method):
    wrong, qualities = errors(run, results[method])
    # freeIbis's second line is too cautious at the top, which does no harm.
    judged = qualities < (30 if method == "freeibis" else 99)
    assert miscalibration(qualities[judged], wrong[judged]) < 2.5
    assert (
        wrong[qualities >= 30].sum() < 1.5 * (10 ** (qualities[qualities >= 30] / -10)).sum() + 10
    )
    (read,) = results[method].reads
    assert (read.method, read.calibrated, results[method].warnings) == (method, True, [])
    assert read.held_out.error_rate == pytest.approx(wrong.mean(), rel=0.25)
    assert read.held_out.error_by_cycle[-20:].mean() > 2 * read.held_out.error_by_cycle[:20].mean()
    assert 0.99 < read.control_reads / (run.is_control & run.passed).sum() <= 1
    assert results[method].masked_positions == 3


def test_any_threads_and_the_saved_model_give_the_same_bytes(run, results, tmp_path):
    first = results["adnars"].files
    again = call_bases(run.folder, output=tmp_path / "again", threads=3)
    adnars("basecall", run.folder, "-o", tmp_path / "saved", "--model", first["model"], "-t", 1)
    for path in (again.files["r1"], tmp_path / "saved.r1.fq.gz"):
        assert path.read_bytes() == first["r1"].read_bytes()
    assert summary(tmp_path / "saved", "basecall")["warnings"] == []


def test_a_model_that_promises_too_much_is_noticed(run, results, tmp_path):
    arrays = dict(np.load(results["adnars"].files["model"]))
    np.savez(tmp_path / "bold.npz", **arrays | {"r1_curve": arrays["r1_curve"] + 8})
    result = call_bases(run.folder, output=tmp_path / "out", model=tmp_path / "bold.npz")
    assert [notice.code for notice in result.warnings] == ["qualities_too_high"]


def test_bad_models_are_refused(run, results, tmp_path):
    good = dict(np.load(results["adnars"].files["model"], allow_pickle=False))
    for change, cause in [
        ({"version": np.int32([2])}, "newer"),
        ({"r1_about": np.int32([61, 0, 1, 3])}, "61 cycles"),
        ({"r1_odds": good["r1_odds"] * np.nan}, "out of range"),
        ({"r1_curve": good["r1_curve"][1:]}, "wrong shape"),
        ({"r1_curve": np.array([print], object)}, "wrong shape"),
    ]:
        np.savez(tmp_path / "bad.npz", **good | change)
        with pytest.raises(InputError, match=cause):
            call_bases(run.folder, output=tmp_path / "out", model=tmp_path / "bad.npz")
    with pytest.raises(InputError, match="not a whole model"):
        call_bases(run.folder, output=tmp_path / "out", model=run.folder / "RunInfo.xml")


def test_pairs_indices_a_barcode_and_another_control(tmp_path):
    """Neither the index cycles nor the barcode's can be learnt from the control."""
    genome = np.random.default_rng(2).integers(4, size=3000, dtype=np.uint8)
    run = SimulatedRun("45 8i 8i 40", clusters=5000, barcode="GG", genome=genome)
    control = tmp_path / "control.fa"
    control.write_bytes(b">spike\n" + LETTERS[genome].tobytes())
    folder = run.write(tmp_path / "run")
    result = call_bases(folder, output=tmp_path / "out", control=control)
    for name, start in (("r1", 0), ("i1", 45), ("i2", 53), ("r2", 61)):
        wrong, qualities = errors(run, result, name, start)
        assert wrong.mean() < 0.005
        assert wrong[:, :2].mean() < 0.005
        assert wrong.sum() < 2 * (10 ** (qualities / -10)).sum() + 10

    options = {"model": result.files["model"], "control": control}
    bam = call_bases(folder, output=tmp_path / "bam", format="bam", keep_failed=True, **options)
    with pysam.AlignmentFile(bam.files["bam"], check_sq=False) as file:
        records = list(file)
    assert [record.is_qcfail for record in records[::2]] == list(~run.passed)
    first = {name: next(pysam.FastxFile(result.files[name])) for name in ("r1", "r2", "i1", "i2")}
    assert first["r2"].comment == f"2:N:0:{first['i1'].sequence}+{first['i2'].sequence}"
    for record, name, flag in zip(records, ("r1", "r2"), (77, 141), strict=False):
        assert (record.query_name, record.flag) == (first[name].name, flag)
        assert (record.query_sequence, record.qual) == (first[name].sequence, first[name].quality)
        assert record.get_tag("BC") == f"{first['i1'].sequence}-{first['i2'].sequence}"
        assert record.get_tag("QT") == f"{first['i1'].quality} {first['i2'].quality}"


def test_with_no_control_the_first_calls_are_kept(tmp_path):
    run = SimulatedRun(clusters=3000, control=0)
    run.intensities[0, 5] = run.intensities[:, 30] = 0
    result = call_bases(run.write(tmp_path / "run"), output=tmp_path / "out")
    assert [notice.code for notice in result.warnings] == ["too_few_controls"]
    _, calls, qualities = read_calls(result.files["r1"])
    assert np.flatnonzero(calls[0] == 4).tolist() == [5, 30]
    wrong = (calls != run.bases[run.passed])[calls != 4]
    assert wrong.mean() < 0.01
    assert wrong.sum() < 1.5 * (10 ** (qualities[calls != 4] / -10)).sum()
    assert qualities.max() == 30


@pytest.mark.parametrize("intensities", [None, "cif"])
def test_vendor_calls_are_recalibrated_or_improved(tmp_path, intensities):
    run, rng = SimulatedRun("50 8i", clusters=6000), np.random.default_rng(3)
    claimed = rng.choice([14, 27, 38], run.bases.shape)
    # The vendor promises about 5 too much, and more as the read goes on.
    excess = np.append(np.linspace(2, 4, 50), np.full(8, 3))
    wrong = rng.random(claimed.shape) < 10 ** (claimed / -10) * excess
    vendor = run.bases ^ wrong * rng.integers(1, 4, wrong.shape)
    folder = run.write(tmp_path / "run", intensities)
    run.write_vendor_calls(vendor, claimed)
    result = call_bases(folder, output=tmp_path / "out")
    assert result.first_calls == "vendor"
    assert miscalibration(claimed, wrong) > 3
    assert miscalibration(*errors(run, result, "i1", 50)[::-1]) < 2
    if intensities:
        assert errors(run, result)[0].mean() < wrong.mean() / 5
    else:
        assert (read_calls(result.files["r1"])[1] == vendor[run.passed, :50]).all()
        assert miscalibration(*errors(run, result)[::-1]) < 1
        with pytest.raises(InputError, match="needs intensities"):
            call_bases(folder, output=tmp_path / "out", method="freeibis")


def test_the_chemistry_is_recovered_without_known_bases(run):
    lag, lead, *sticking = fit_chemistry(run.intensities[:1500].astype(np.float32)).rates
    assert (lag, lead) == pytest.approx((run.lag, run.lag / 3), rel=0.2)
    assert sticking[3] > 0.003 > max(sticking[:3])


def test_the_core_agrees_with_the_equations():
    rng, cycles = np.random.default_rng(4), 9
    raw = rng.uniform(0, 1, (21, cycles, 4)).astype(np.float32)
    weights = np.float32([0.3, 0.4, 0.5, 0.6, 0.1])
    layers = [model.Layer.empty(cycles) for _ in range(2)]
    for depth, layer in enumerate(layers):
        layer.centres[:] = rng.normal(size=layer.centres.shape)
        layer.weights[:] = rng.normal(0, 0.2, layer.weights.shape)
        if depth == 0:
            layer.weights[:, model.SIGNAL_SUM // 2 : model.SIGNAL_SUM] = 0
            layer.weights[:, model.POSTERIOR_SUM : model.ONE] = 0

    brightness = raw.mean(axis=1) @ weights[:4] + weights[4]
    signal, posteriors = raw / brightness[:, None, None], np.zeros_like(raw)
    for layer in layers:
        points = np.zeros_like(raw)
        for cycle in range(cycles):
            padded = (
                np.pad(a, [(0, 0), (core.BEFORE, core.AFTER), (0, 0)]) for a in (signal, posteriors)
            )
            windows = [
                a[:, cycle : cycle + core.BEFORE + core.AFTER + 1].reshape(21, -1) for a in padded
            ]
            sums = [a[:, :cycle].sum(axis=1) for a in (signal, posteriors)]
            features = np.column_stack([*windows, *sums, np.ones(21), 1 / brightness])
            points[:, cycle] = features @ layer.weights[cycle]
        distances = ((points[:, :, None] - layer.centres) ** 2).sum(axis=3)
        nearest = distances.min(axis=2, keepdims=True)
        precision = (4 + cycles) / (4 + np.minimum(nearest, 30).sum(axis=1, keepdims=True) / 3)
        odds = np.exp(-0.5 * precision * (distances - nearest))
        posteriors = odds / odds.sum(axis=2, keepdims=True)
    found = predict(raw, weights, layers, threads=2)
    assert found.covariates[:, :, model.POINT] == pytest.approx(points, abs=0.03)
    assert (found.bases == distances.argmin(axis=2)).mean() > 0.98
