"""Sets a sample's estimates of contamination side by side, and says which is the nuclear one."""

from itertools import combinations
from typing import Any

from adnars.summary import Estimate, Notice
from adnars.wording import percent, printable, with_interval

_APART = 0.02
"""Intervals nearer than this may differ only in what they count: bases, or molecules."""
_WHY = {
    ("mitochondrial", "X"): "tissues differ in their mitochondria, and a woman has two X to give",
    ("mitochondrial", "damage"): "tissues differ in their mitochondria",
    ("X", "damage"): "a contaminant may be damaged, or the individual's molecules unevenly so",
}
_LIBRARIES_SHOWN = 5


def compare(
    mitochondrial: Estimate | None, x: Estimate | None, damage: dict[str, Any]
) -> tuple[str, list[Notice]]:
    """`damage` is that stage's summary of a whole genome, or empty."""
    by_damage = Estimate(**damage["nuclear_contamination"]) if damage else None
    every = {"mitochondrial": mitochondrial, "X": x, "damage": by_damage}
    known = {name: it for name, it in every.items() if it and it.estimate is not None}
    sentences = []
    if len(known) > 1 or "damage" in known:
        listed = "; ".join(f"{name} {with_interval(it)}" for name, it in known.items())
        sentences.append(f"Estimates of contamination: {listed}.")
    disagreements = [
        f"The {one} and {other} estimates disagree: {_WHY[one, other]}."
        for one, other in combinations(known, 2)
        if max(_gap(known[one], known[other]), _gap(known[other], known[one])) > _APART
    ]
    libraries = {
        printable(library["name"] or "no name"): Estimate(**library["nuclear_contamination"])
        for library in damage.get("libraries", [])
    }
    if "X" in known:
        bearing = "That of X bears on the nuclear genome." if len(known) > 1 else ""
    elif any(it.estimate is not None for it in libraries.values()):
        bearing = (
            "With none from X, the estimate from damage on the nuclear reads bears on the nuclear "
            f"genome. {_assumptions(damage)}"
        )
        if 1 < len(libraries) <= _LIBRARIES_SHOWN:
            listed = "; ".join(f"{name} {with_interval(it)}" for name, it in libraries.items())
            bearing += f" By library it is: {listed}."
    else:
        bearing = "Nothing here measures the nuclear genome's contamination." * bool(known)
    text = " ".join(filter(None, (*sentences, *disagreements, bearing)))
    return text, [Notice("estimates_disagree", " ".join(disagreements))] * bool(disagreements)


def _assumptions(damage: dict[str, Any]) -> str:
    least, low = damage.get("least_nuclear_contamination"), damage["nuclear_contamination"]["low"]
    text = "It assumes that the contaminant is undamaged"
    if any(library.get("uneven_damage") for library in damage["libraries"]):
        return f"{text}, and allows for the uneven damage that the individual's molecules show."
    text += ", and that the individual's molecules are evenly damaged."
    if least is not None and least < low:
        text += f" If they differ up to fivefold, it may be as little as {percent(least)}."
    return text


def _gap(lower: Estimate, higher: Estimate) -> float:
    return (higher.low or 0) - (1 if lower.high is None else lower.high)
