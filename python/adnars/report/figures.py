"""Each stage's plots, from its summaries."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any, TypeAlias

from adnars.report.charts import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    Axis,
    Figure,
    Series,
    bars,
    chart,
    intervals,
    up_to,
)
from adnars.summary import Estimate

Summary: TypeAlias = dict[str, Any]

_CHANGES = {"C>T": ORANGE, "G>A": BLUE}
_LEAST_MOLECULES = 40
_MOST_BARS = 12
_MOST_COPIES = 10
_CURVE_DEPTH = 10
_LEAST_DISTANT_SHARE = 0.005


def figures(summaries: dict[str, list[Summary]]) -> Iterator[Figure]:
    """Those on authenticity first, then those on how the reads were prepared."""
    for stage, draw in _STAGES.items():
        if stage in summaries:
            yield from draw(summaries[stage])


def _damage(summaries: list[Summary]) -> Iterator[Figure]:
    (damage,) = summaries
    if not damage["reads"]["molecules"]:
        return
    ends, cpg = {"5′": "five_prime", "3′": "three_prime"}, damage.get("cpg")
    # A handful of reads has no pattern to draw.
    if damage["reads"]["molecules"] >= _LEAST_MOLECULES:
        yield from _ends(
            "Damage at the {} end",
            {name: _substitutions(damage[key]) for name, key in ends.items()},
        )
    if cpg:
        series = {name: _contexts(cpg[key], cpg[f"other_{key}"]) for name, key in ends.items()}
        yield from _ends("Damage at CpG, {} end", series)
    yield _lengths("Lengths of mapped molecules", damage["lengths"])


def _substitutions(end: Summary) -> list[Series]:
    others = (values for kind, values in end.items() if kind not in _CHANGES)
    highest = [max((rate or 0) for rate in rates) for rates in zip(*others, strict=True)]
    series = [_by_distance(end[kind], kind, "") for kind in _CHANGES]
    return [*series, Series(series[0].x, highest, GREY, "highest other", "faint")]


def _contexts(at_cpg: Summary, elsewhere: Summary) -> list[Series]:
    """The change that this end has most of."""
    kind = max(_CHANGES, key=lambda kind: sum(rate or 0 for rate in at_cpg[kind][1:4]))
    other = _by_distance(elsewhere[kind], kind, " elsewhere")
    return [_by_distance(at_cpg[kind], kind, " at CpG"), replace(other, style="dashed")]


def _by_distance(rates: list[float | None], kind: str, context: str) -> Series:
    label = kind.replace(">", " to ") + context
    return Series(range(1, len(rates) + 1), rates, _CHANGES[kind], label)


def _ends(title: str, ends: dict[str, list[Series]]) -> Iterator[Figure]:
    """Both on one scale, with the molecule's ends outermost."""
    drawn = (one for series in ends.values() for one in series if one.style != "faint")
    y = up_to("Rate", (rate for one in drawn for rate in one.y), 0.05, percent=True)
    for name, series in ends.items():
        span = (1, len(series[0].x))[:: 1 if name == "5′" else -1]
        yield chart(
            title.format(name), Axis(f"Base from the {name} end", span[0], span[1]), y, series
        )


def _lengths(title: str, counts: list[int]) -> Figure:
    """All but the longest thousandth, in bins that keep a long tail from crowding the plot."""
    left, end = sum(counts) / 1000, len(counts)
    while end and (left := left - counts[end - 1]) > 0:
        end -= 1
    width = 1 + end // 130
    starts = range(0, end + width, width)
    heights = [sum(counts[start : start + width]) / width for start in starts]
    x = Axis("Length (bases)", 0, max(end + width, 50))
    return chart(
        title, x, up_to("Molecules", heights, 5), [Series(starts, heights, BLUE, style="area")]
    )


def _mito(summaries: list[Summary]) -> Iterator[Figure]:
    (mito,) = summaries
    if not mito["depth"]:
        return
    depths = mito["window_depths"]
    own = depths["endogenous"]
    places = [mito["window"] * (number + 0.5) for number in range(len(own))]
    along = Axis("Position", 0, mito["window"] * len(own))
    label = "human-like" if mito["verdict"]["status"] == "not_human" else "endogenous"
    series = [Series(places, own, BLUE, label)]
    if mito["contaminants"] != "none":
        series.append(Series(places, depths["contaminant"], ORANGE, "contaminant"))
    if (mito.get("distant_share") or 0) >= _LEAST_DISTANT_SHARE:
        series.append(Series(places, depths["distant"], GREEN, "distant"))
    highest = up_to("Depth", (depth for one in series for depth in one.y))
    yield chart("Mitochondrial depth", along, highest, series)
    if mito["contamination"]["estimate"] is None:
        return
    yield _likelihood("Likelihood of contamination", mito)
    if sites := mito["separating_sites"]:
        reads = [(site["contaminant_reads"], site["endogenous_reads"]) for site in sites]
        shares = [theirs / (theirs + ours) if theirs + ours else None for theirs, ours in reads]
        estimate = mito["contamination"]["estimate"]
        series = [
            Series(
                [site["position"] for site in sites], shares, ORANGE, f"{len(sites)} sites", "dots"
            ),
            Series([0, along.high], [estimate] * 2, BLUE, "estimate", "dashed"),
        ]
        yield chart(
            "Sites that separate the genomes",
            along,
            Axis("Contaminant reads", 0, 1, True),
            series,
        )
    names = {
        "database": "mtCont",
        "diagnostic_positions": "diagnostic sites",
        "contammix": "contamMix",
        "damage_only": "damage alone",
    }
    yield _methods("Mitochondrial estimates by method", mito, names)


def _likelihood(title: str, summary: Summary) -> Figure:
    shares, heights = summary["curve"]["shares"], summary["curve"]["log_likelihoods"]
    heights = [-1e9 if height is None else height for height in heights]
    near = [at for at, height in enumerate(heights) if height > -_CURVE_DEPTH]
    first, last = max(near[0] - 1, 0), min(near[-1] + 1, len(shares) - 1)
    points = list(zip(shares, heights, strict=True))[first : last + 1]
    for end, inner in ((0, 1), (-1, -2)):
        (x, y), (inner_x, inner_y) = points[end], points[inner]
        if y < -_CURVE_DEPTH:
            points[end] = (
                inner_x + (x - inner_x) * (inner_y + _CURVE_DEPTH) / (inner_y - y),
                -_CURVE_DEPTH,
            )
    found = summary["contamination"]
    x_axis = Axis(
        "Contamination (95% interval shaded)",
        min(points[0][0], found["low"]),
        max(points[-1][0], found["high"]),
        True,
    )
    curve = Series([x for x, _ in points], [y for _, y in points], BLUE)
    return chart(
        title,
        x_axis,
        Axis("Log-likelihood", -_CURVE_DEPTH, 0),
        [curve],
        (found["low"], found["high"]),
    )


def _methods(title: str, summary: Summary, names: dict[str, str]) -> Figure:
    found = {"adnars": summary["contamination"]} | {
        label: summary["methods"][key] for key, label in names.items()
    }
    rows = [(label, _estimate(values)) for label, values in found.items()]
    highs = (row.high for _, row in rows if row.estimate is not None)
    axis = up_to("Contamination, with 95% interval", highs, 0.02, percent=True)
    return intervals(title, Axis(axis.title, 0, min(axis.high, 1), True), rows)


def _estimate(values: Summary) -> Estimate:
    return Estimate(values["estimate"], values["low"], values["high"])


def _consensus(summaries: list[Summary]) -> Iterator[Figure]:
    (consensus,) = summaries
    depths, window = consensus["window_depths"], consensus["window"]
    places = [window * (number + 0.5) for number in range(len(depths))]
    yield chart(
        "Depth",
        Axis("Position", 0, window * len(depths)),
        up_to("Depth", depths),
        [Series(places, depths, BLUE)],
    )
    rows = [
        ("sure", consensus["length"] - consensus["masked"], BLUE),
        ("low quality", consensus["masked"] - consensus["imputed"], ORANGE),
        ("imputed", consensus["imputed"], GREY),
    ]
    yield bars("Bases of the consensus", "Bases", rows)


def _sex(summaries: list[Summary]) -> Iterator[Figure]:
    rows = [(name, _estimate(summaries[0][f"{name.lower()}_ratio"])) for name in "XY"]
    axis = up_to("Depth against the autosomes", (row.high for _, row in rows), 1.1)
    yield intervals(f"Sex chromosomes: {summaries[0]['karyotype']}", axis, rows)


def _xcontam(summaries: list[Summary]) -> Iterator[Figure]:
    (xcontam,) = summaries
    if xcontam["contamination"]["estimate"] is not None:
        yield _likelihood("Likelihood of X-chromosome contamination", xcontam)
    yield _methods(
        "X-chromosome estimates by method",
        xcontam,
        {"two_consensus": "two-consensus", "one_consensus": "one-consensus"},
    )


def _merge(summaries: list[Summary]) -> Iterator[Figure]:
    counts = [
        sum(each)
        for each in zip_longest(*(merge["length_histogram"] for merge in summaries), fillvalue=0)
    ]
    yield _lengths("Lengths after trimming and merging", counts)


def _map(summaries: list[Summary]) -> Iterator[Figure]:
    summaries = [one for one in summaries if one["options"].get("genome")] or summaries
    by_contig: Counter[str] = Counter()
    for contig in (contig for mapping in summaries for contig in mapping["contigs"]):
        by_contig[contig["name"]] += contig["reads"]
    rows = [(name, reads, BLUE) for name, reads in by_contig.most_common(_MOST_BARS - 1)]
    unmapped = sum(mapping["reads"] - mapping["mapped"] for mapping in summaries)
    yield bars("Mapping", "Reads", [*rows, ("unmapped", unmapped, GREY)])


def _dedup(summaries: list[Summary]) -> Iterator[Figure]:
    molecules = [0] * _MOST_COPIES
    # The genome's come last, where there are the mitochondrion's too.
    for library in summaries[-1]["libraries"]:
        for copies, count in library["copies"].items():
            molecules[min(int(copies), _MOST_COPIES) - 1] += count
    x = Axis(f"Copies read ({_MOST_COPIES}: or more)", 0.4, _MOST_COPIES + 0.6)
    yield chart(
        "PCR duplicates",
        x,
        up_to("Molecules", molecules, 5),
        [Series(range(1, _MOST_COPIES + 1), molecules, BLUE, style="bars")],
    )


def _basecall(summaries: list[Summary]) -> Iterator[Figure]:
    checked = [
        (read["name"], read["held_out"]) for read in summaries[0]["reads"] if read["held_out"]
    ]
    reads = [
        (name, accuracy, colour)
        for (name, accuracy), colour in zip(checked, (BLUE, ORANGE, GREEN, GREY), strict=False)
    ]
    counts = summaries[0]
    yield bars(
        "Clusters",
        "Clusters",
        [
            ("passed the filter", counts["passed_filter"], BLUE),
            ("failed it", counts["clusters"] - counts["passed_filter"], GREY),
        ],
    )
    if not reads:
        return
    series = [
        Series(range(1, len(own["error_by_cycle"]) + 1), own["error_by_cycle"], colour, name)
        for name, own, colour in reads
    ]
    errors = up_to("Error rate", (rate for one in series for rate in one.y), 0.002, percent=True)
    yield chart(
        "Errors in held-out control reads",
        Axis("Cycle", 1, max(len(one.x) for one in series)),
        errors,
        series,
    )
    series = [
        Series(
            [check["predicted"] for check in own["qualities"]],
            [check["observed"] for check in own["qualities"]],
            colour,
            name,
            "dots",
        )
        for name, own, colour in reads
    ]
    diagonal = Series([0, 50], [0, 50], GREY, style="dashed")
    yield chart(
        "Quality calibration",
        Axis("Predicted", 0, 50),
        Axis("Observed", 0, 50),
        [diagonal, *series],
    )


def _demux(summaries: list[Summary]) -> Iterator[Figure]:
    (demux,) = summaries
    ranked = sorted(demux["samples"], key=lambda sample: -sample["reads"])
    if len(ranked) <= _MOST_BARS:
        yield bars(
            "Reads by sample",
            "Reads",
            [(sample["name"], sample["reads"], BLUE) for sample in ranked],
        )
    else:
        reads = [sample["reads"] for sample in ranked]
        series = [Series(range(1, len(reads) + 1), reads, BLUE, style="area")]
        yield chart(
            "Reads by sample",
            Axis("Samples, from the largest", 1, len(reads)),
            up_to("Reads", reads),
            series,
        )
    reasons = [
        (reason.replace("_", " "), count, GREY) for reason, count in demux["reasons"].items()
    ]
    yield bars(
        "Assigned reads, and why the others were not",
        "Reads",
        [("assigned", demux["assigned"], BLUE), *reasons],
    )


_STAGES: dict[str, Callable[[list[Summary]], Iterator[Figure]]] = {
    "damage": _damage,
    "mito": _mito,
    "consensus": _consensus,
    "sex": _sex,
    "xcontam": _xcontam,
    "basecall": _basecall,
    "demux": _demux,
    "merge": _merge,
    "map": _map,
    "dedup": _dedup,
}
