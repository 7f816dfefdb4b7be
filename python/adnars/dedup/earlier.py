"""Whether another program has dealt with a file's duplicates."""

import re
from pathlib import Path

from adnars._core.dedup import preview
from adnars.alignments.file import Alignments

_SORTED = re.compile(r"^@HD\t.*SO:coordinate", re.M)
_MENTION = re.compile(r"^@PG\t.*(markdup|dedup|rmdup)", re.I | re.M)
# A program's own name, or a word of its command, and not a part of a file's name.
_PROGRAM = re.compile(
    r"^@PG\t(.*[\s:]|.*\tID:\S*)?(markdup\w*|dedup|rmdup)(?![\w/]|\.\D)", re.I | re.M
)
# Programs differ a little in what they call a copy.
_LEFT_OVER = 0.005


def can_be_searched(alignments: Alignments) -> bool:
    return alignments.is_bam and bool(_SORTED.search(alignments.header_text))


def is_deduplicated(path: Path, alignments: Alignments) -> bool:
    """The header must say so, and the reads agree wherever they can be searched."""
    if not can_be_searched(alignments):
        return bool(_PROGRAM.search(alignments.header_text))
    if not _MENTION.search(alignments.header_text):
        return False
    found = preview(path)
    return found.duplicates <= _LEFT_OVER * found.templates and not found.has_trimmed_copies
