"""Telling which character separates a file's cells."""

import re
from collections.abc import Sequence

from emulator.graphs.formats.edge_list.rows import BRACKETED, QUOTED, SPACES, without_attributes

# The less likely a character is inside a name or a number, the earlier it comes.
DELIMITERS = ("\t", ";", "|", ",")

_PROTECTED = re.compile(rf"{QUOTED}|(?<!\S){BRACKETED}")
_TRAILING_COMMENT = re.compile(r"\s#\s+\D.*")
_DECIMAL_COMMA_WEIGHT = re.compile(r"[^\s,]+ +[^\s,]+(?: +-?\d+(?:,\d+)?)+")


def guess_separator(lines: Sequence[str]) -> str:
    """The separator of these lines, which hold neither a known header nor comments."""
    outlines = [_outline(line) for line in lines]
    # Two integers at the start settle it, whatever the later columns hold.
    for separator in (*DELIMITERS, SPACES):
        mark = re.escape(separator)
        start = re.compile(rf"\d++ *{mark} *+\d++(?: *{mark}|$)")
        if 2 * sum(bool(start.match(line)) for line in outlines) > len(lines):
            return separator
    if all(_DECIMAL_COMMA_WEIGHT.fullmatch(line) for line in outlines):
        return SPACES
    votes = {mark: sum(mark in line for line in outlines) for mark in DELIMITERS}
    best = max(DELIMITERS, key=votes.__getitem__)
    return best if 2 * votes[best] >= len(lines) else SPACES


def tabs_are_spacing(lines: Sequence[str]) -> bool:
    """Whether tabs were typed as spaces are: mixed with them, or doubled to line names up."""
    outlines = [_outline(line) for line in lines]
    if any(" " in cell.strip() for line in outlines if "\t" in line for cell in line.split("\t")):
        return False
    if any("\t" not in line and " " in line for line in outlines):
        return True
    is_doubled = any("\t\t" in line for line in outlines)
    return is_doubled and len({len(line.split()) for line in outlines}) == 1


def _outline(line: str) -> str:
    """The line without the parts in which a separator separates nothing."""
    line = _PROTECTED.sub("x", without_attributes(line))
    return _TRAILING_COMMENT.sub("", line).strip()
