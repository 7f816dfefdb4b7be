"""The summaries of a sample's reads, by library, and the warnings of all its stages."""

from collections import defaultdict
from pathlib import Path
from typing import Any, TypeAlias

from adnars.report.study import Sample
from adnars.report.taxa import split_files
from adnars.summary import Notice

Summary: TypeAlias = dict[str, Any]

_MINOR = 0.1
"""Of a library's reads. A few unmerged pairs that do not map, say, are no news about it."""


def lanes_by_library(sample: Sample) -> dict[str | None, dict[str, list[Summary]]]:
    """By `LB`, those of `merge` and of `map`. A `merge` whose library is not known is in none."""
    lanes: dict[str | None, dict[str, list[Summary]]] = defaultdict(lambda: defaultdict(list))
    readers = {}
    for mapping in sample.summaries.get("map", []):
        options = mapping["options"]
        # As `map` names a library by default.
        tag = options["library"] or options["sample"] or Path(mapping["bam"]).stem
        readers[Path(options["reads"]).name] = tag
        lanes[tag]["map"].append(mapping)
    for found in sample.summaries.get("identify", []):
        for path, source in split_files(found).items():
            if tag := readers.get(Path(path).name):
                readers[Path(source).name] = tag
    for merge in sample.summaries.get("merge", []):
        names = (Path(path).name for path in merge["files"].values())
        if tag := next((readers[name] for name in names if name in readers), None):
            lanes[tag]["merge"].append(merge)
    return dict(lanes)


def mapped_share(mappings: list[Summary], *, on_genome: bool) -> float | None:
    """On a whole genome a pair counts once, as it does in the sample's endogenous share."""
    chosen = [it for it in mappings if bool(it["options"].get("genome")) == on_genome]
    weights = [0.5 if on_genome and it["options"]["mates"] else 1 for it in chosen]
    offered, mapped = (
        sum(weight * it[key] for weight, it in zip(weights, chosen, strict=True))
        for key in ("reads", "mapped")
    )
    return mapped / offered if offered else None


def lane_warnings(lanes: dict[str, list[Summary]]) -> list[Notice]:
    """One for each stage and code, however many lanes gave it."""
    mappings = lanes.get("map", [])
    targets = {it["options"].get("genome") for it in mappings}
    least = _MINOR * sum(it["reads"] for it in mappings) / max(len(targets), 1)
    found = {
        (stage, notice["code"]): Notice(**notice)
        for stage in ("merge", "map")
        for summary in lanes.get(stage, [])
        if stage == "merge" or summary["reads"] >= least
        for notice in summary["warnings"]
    }
    return list(found.values())


def stage_warnings(sample: Sample) -> list[Notice]:
    """Where there are several libraries, a warning about one names it."""
    lanes, names = lanes_by_library(sample), {it.tag: it.name for it in sample.libraries}
    if len(lanes) > 1:
        notices = [
            Notice(notice.code, f"Library {names.get(tag or '', tag)}: {notice.message}")
            for tag, own in lanes.items()
            for notice in lane_warnings(own)
        ]
        placed = {id(merge) for own in lanes.values() for merge in own["merge"]}
        rest = [it for it in sample.summaries.get("merge", []) if id(it) not in placed]
        notices += lane_warnings({"merge": rest})
    else:
        notices = lane_warnings(sample.summaries)
    others = (each for stage, each in sample.summaries.items() if stage not in ("merge", "map"))
    notices += [Notice(**notice) for each in others for it in each for notice in it["warnings"]]
    return list(dict.fromkeys(notices))
