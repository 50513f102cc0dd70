"""The fast path, for links between integers: no Python object is kept for any row or node."""

import re

import numpy as np
from numpy.typing import NDArray

from emulator.graphs.formats.edge_list.layout import Layout
from emulator.graphs.formats.edge_list.rows import SPACES, blocks, offset_of
from emulator.graphs.graph import Links
from emulator.graphs.ids import INTEGER

_Numbers = NDArray[np.int64]
_COMMENT_LINE = re.compile(r"^[ \t]*+[#%].*", re.MULTILINE)


def read_integers(text: str, layout: Layout) -> _Numbers | None:
    """The ends of each row, or None if any row needs the general reader."""
    irregular_row = _irregular_row(layout)
    delimiter = None if layout.separator == SPACES else layout.separator
    start = offset_of(text, layout.first_line)
    ends = np.empty((text.count("\n", start) + 1, 2), np.int64)
    count = 0
    for block in blocks(text, start):
        if not layout.has_header and ("#" in block or "%" in block):
            block = _COMMENT_LINE.sub("", block)
        # NumPy would also take "007", "+7" and "7.0" for 7, so it sees only what has been vetted.
        if irregular_row.search("\n" + block):
            return None
        if block.strip():
            rows = block.split("\n")
            part = np.loadtxt(
                rows, np.int64, comments=None, delimiter=delimiter, usecols=layout.columns, ndmin=2
            )
            ends[count : count + len(part)] = part
            count += len(part)
    return ends[:count] if count else None


def _irregular_row(layout: Layout) -> re.Pattern[str]:
    """Finds a row that has quotes, has too many cells, or lacks an integer in either column."""
    if layout.separator == SPACES:
        padding, gap, cell = r"[ \t]*+", r"[ \t]++", r"""[^\s"#%('“{]++"""
        end = INTEGER
    else:
        gap = re.escape(layout.separator)
        padding, cell, end = "", rf'[^{gap}"#%{{\n]*+', rf" *+{INTEGER} *+"
    cells = [end if column in layout.columns else cell for column in range(max(layout.columns) + 1)]
    if layout.has_header and not layout.is_numbered:
        spare = max(0, len(layout.first_row[1]) - len(cells))
        rest = rf"(?:{gap}{cell}){{0,{spare}}}{padding}"
    else:
        rest = rf'(?:{gap}[^"\n]*+|)'
    return re.compile(rf"\n(?!{padding}{gap.join(cells)}{rest}$|$)", re.MULTILINE)


def number_by_appearance(ends: _Numbers) -> tuple[_Numbers, Links]:
    """The distinct numbers in order of first appearance, and the ends as indexes into them."""
    flat = ends.ravel()
    distinct = None
    if flat.max() >= 2 * len(flat):
        # Too sparse to index a table with, so their ranks stand in for them.
        distinct, flat = _ranks(flat)
    first = np.full(flat.max() + 1, len(flat), np.int32)
    np.minimum.at(first, flat, np.arange(len(flat), dtype=np.int32))
    numbers = flat[np.sort(first[first < len(flat)])]
    index_of = first  # The table is no longer needed, and has the right size.
    index_of[numbers] = np.arange(len(numbers), dtype=np.int32)
    return numbers if distinct is None else distinct[numbers], index_of[flat].reshape(-1, 2)


def _ranks(numbers: _Numbers) -> tuple[_Numbers, _Numbers]:
    """`np.unique(numbers, return_inverse=True)`, written over its argument to halve the memory."""
    order = np.argsort(numbers)
    numbers.sort()
    is_new = np.concatenate([[True], numbers[1:] != numbers[:-1]])
    distinct = numbers[is_new]
    numbers[order] = np.cumsum(is_new, dtype=np.int32)
    numbers -= 1
    return distinct, numbers
