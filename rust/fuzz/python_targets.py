"""Fuzz a parser that is in Python: python rust/fuzz/python_targets.py TARGET CORPUS [FLAGS]"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["adnars.formats"]):
    from adnars.errors import InputError
    from adnars.formats.cycles import parse_cycles
    from adnars.formats.genbank import read_genbank
    from adnars.formats.genetic_map import read_genetic_map
    from adnars.formats.taxonomy import RANKS, read_taxonomy

FOLDER = tempfile.TemporaryDirectory(prefix="adnars-fuzz-")


def cycles(data: bytes) -> None:
    """`OverrideCycles`. What is kept and the UMIs lie apart, within the read."""
    try:
        structure = parse_cycles(data.decode(errors="replace"))
    except ValueError as cause:
        # Python's own, as from unpacking too few values, would mean nothing to a user.
        assert str(cause).startswith(("must be", "has "))
        return
    for read in filter(None, vars(structure).values()):
        spans = sorted(filter(None, (read.kept, *read.umis)), key=lambda span: span.start)
        bounds = [0, *(end for span in spans for end in (span.start, span.stop)), read.total]
        assert bounds == sorted(bounds)


def genetic_map(data: bytes) -> None:
    """Any map that is accepted gives finite distances that never fall."""
    (path := Path(FOLDER.name, "map")).write_bytes(data)
    with suppress(InputError), np.errstate(all="raise", under="ignore"):
        found = read_genetic_map(path, lambda name: name.upper() in ("X", "CHRX", "23"))
        morgans = found.at(np.arange(0, 200_000_000, 999_983))
        assert np.isfinite(morgans).all() and (np.diff(morgans) >= -1e-9).all()


def genbank(data: bytes) -> None:
    """Whatever Biopython makes of a record, it ends in bases or in a message."""
    (path := Path(FOLDER.name, "records")).write_bytes(data)
    with suppress(InputError):
        assert all(record.sequence.isascii() for record in read_genbank(path))


def taxonomy(data: bytes) -> None:
    (path := Path(FOLDER.name, "table")).write_bytes(data)
    with suppress(InputError):
        for accession, names in read_taxonomy(path).names.items():
            assert accession and all(names.values()) and set(names) <= set(RANKS)


if __name__ == "__main__":
    target = {it.__name__: it for it in (cycles, genetic_map, genbank, taxonomy)}[sys.argv.pop(1)]
    atheris.Setup(sys.argv, target)
    atheris.Fuzz()
