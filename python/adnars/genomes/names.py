"""Names that other programs take as they are."""

import re
from collections.abc import Sequence

# IQ-TREE turns most other characters into `_`, and Poseidon refuses them.
_UNSAFE = re.compile(r"[^A-Za-z0-9_.-]")


def portable_names(names: Sequence[str]) -> list[str]:
    """All distinct. A name that is safe stays, unless an earlier one is the same."""
    safe = [_UNSAFE.sub("_", name) for name in names]
    wanted, given = set(safe), set()
    for at in sorted(range(len(names)), key=lambda at: safe[at] != names[at]):
        name, number = safe[at], 1
        while name in given or (number > 1 and name in wanted):
            number += 1
            name = f"{safe[at]}_{number}"
        safe[at] = name
        given.add(name)
    return safe
