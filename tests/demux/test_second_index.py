"""A sheet whose samples have only a second index."""

from dataclasses import replace

import numpy as np
import pytest

import adnars
from merge.library import draw_molecules, load, sequence, write

INDICES = {"a": "ACGTACGA", "b": "TTGACCAG", "c": "GGATTCTC"}


@pytest.mark.parametrize("rule", ["posterior", "deml"])
@pytest.mark.parametrize("sheet", ["Sample_ID,index2\n", "Sample_ID,index,index2\n"])
@pytest.mark.parametrize("place", ["both", "index1", "index2", "header", "header of both"])
def test_reads_go_by_the_second_index_alone(tmp_path, rule, sheet, place):
    rng, commas = np.random.default_rng(0), "," * sheet.count(",")
    (tmp_path / "s.csv").write_text(
        sheet + "".join(f"{a}{commas}{b}\n" for a, b in INDICES.items())
    )
    reads, i7 = (sequence(rng, draw_molecules(rng, 300, size, size + 1)) for size in (40, 8))
    i5 = sequence(rng, list(INDICES.values()) * 100)
    files = {
        "both": {"index1": i7, "index2": i5},
        "index1": {"index1": i5},
        "index2": {"index2": i5},
    }
    if place not in files:
        reads = [
            replace(
                it, header=f"{it.header} 1:N:0:{(one.bases + '+') * ('both' in place)}{two.bases}"
            )
            for it, one, two in zip(reads, i7, i5, strict=True)
        ]
    given = {part: write(tmp_path / part, it) for part, it in files.get(place, {}).items()}
    adnars.demultiplex(
        write(tmp_path / "r.fq", reads),
        samples=tmp_path / "s.csv",
        output=tmp_path / "o",
        rule=rule,
        **given,
    )
    for number, name in enumerate(INDICES):
        assert [it.number for it in load(tmp_path / f"o.{name}.r1.fq.gz")] == list(
            range(number, 300, 3)
        )
