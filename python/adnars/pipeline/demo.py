"""A small study with known truth: a pool of raw pairs, and a table of two more libraries.

Those are a second, nearly exhausted library of the tooth, and a blank with a trace of a handler.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from adnars.formats.fasta import FastaRecord, format_fasta
from adnars.outputs import Outputs
from adnars.simulate import simulate_library
from adnars.summary import read_summary
from adnars.wording import percent

FOLDER = "_demo"


@dataclass(frozen=True)
class Bone:
    name: str
    index: str
    haplogroup: str
    options: dict[str, Any]


BONES = [
    Bone("petrous", "TCGCAGG+AACCTGC", "U5b2b", {"depth": 30}),
    Bone(
        "tooth",
        "CTCTGCA+GGTAACT",
        "K1a1b1",
        {"depth": 12, "contamination": 0.15, "library": "single"},
    ),
    Bone(
        "rib", "AGTAGAC+CTAGTTG", "D4j3", {"depth": 60, "contamination": 0.7, "contaminant": "T2b4"}
    ),
    Bone("phalanx", "GAACTTG+TCGTCAA", "X2b4", {"depth": 0.4}),
]
_SECOND, _BLANK = "tooth-2", "blank"


def write_demo(output: Path, threads: int | None) -> tuple[list[Path], Path]:
    """The inputs, and the pool's sample sheet. They are made once, so that the demo resumes too."""
    pool = output / FOLDER / "pool"
    reads, sheet = (
        [Path(f"{pool}.{mate}.fq.gz") for mate in ("r1", "r2")],
        Path(f"{pool}.samples.tsv"),
    )
    inputs = [*reads, Path(f"{pool}.table.tsv")]
    if all(path.exists() for path in (*inputs, sheet)):
        return inputs, sheet
    libraries = [
        simulate_library(
            bone.haplogroup,
            output=pool.with_name(bone.name),
            format="pairs",
            index=bone.index,
            duplication=0.2,
            seed=seed,
            threads=threads,
            **bone.options,
        )
        for seed, bone in enumerate(BONES)
    ]
    with Outputs(pool, []) as outputs:
        # The tooth's own two people, with their private changes.
        people = [outputs.scratch / f"{genome.label}.fa" for genome in libraries[1].genomes]
        for path, genome in zip(people, libraries[1].genomes, strict=True):
            path.write_text(format_fasta([FastaRecord(genome.label, genome.sequence)]))
        simulate = partial(simulate_library, format="pairs", seed=len(BONES), threads=threads)
        second = simulate(
            people[0],
            output=pool.with_name(_SECOND),
            contaminant=people[1],
            contamination=0.15,
            depth=4,
            duplication=0.7,
        )
        blank = simulate("H1c", output=pool.with_name(_BLANK), depth=0.04, damage=0, length=80)
        table = [
            ["sample", "library", "type", "r1", "r2"],
            ["tooth", _SECOND, "sample", *(path.name for path in second.files[:2])],
            [_BLANK, _BLANK, "extraction blank", *(path.name for path in blank.files[:2])],
        ]
        for mate in (0, 1):
            parts = (library.files[mate].read_bytes() for library in libraries)
            outputs.path(f"r{mate + 1}.fq.gz").write_bytes(b"".join(parts))
        rows = ["sample+index1+index2", *(f"{bone.name}+{bone.index}" for bone in BONES)]
        outputs.write_text("samples.tsv", "".join(row.replace("+", "\t") + "\n" for row in rows))
        outputs.write_text("table.tsv", "".join("\t".join(row) + "\n" for row in table))
    return inputs, sheet


def truth(output: Path, name: str) -> str:
    """A demo sample's haplogroup and contamination."""
    if name == _BLANK:
        return "a trace of a handler"
    libraries = [name, _SECOND] if name == "tooth" else [name]
    summaries = [read_summary(output / FOLDER / f"{it}.simulate.json") for it in libraries]
    bases = [sum(genome["bases"] for genome in it["genomes"]) for it in summaries]
    foreign = sum(it["contamination"] * own for it, own in zip(summaries, bases, strict=True))
    return f"{summaries[0]['genomes'][0]['source']}, {percent(foreign / sum(bases))}"
