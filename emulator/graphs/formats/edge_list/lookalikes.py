"""Files that split into rows of cells, and yet are not lists of links."""

import re
from collections.abc import Sequence

from emulator.graphs.errors import SourceError
from emulator.graphs.formats.edge_list.headers import is_number
from emulator.graphs.formats.edge_list.rows import Row

OVERRIDE = "if each row does start with a link's two ends, say so with --columns 1,2"


def refuse_lookalikes(sample: Sequence[Row]) -> None:
    table = [_without_padding(cells) for _, cells in sample]
    for what, test in _LOOKALIKES.items():
        if test(table):
            raise SourceError(
                f"this looks like {what}, which is not read; {OVERRIDE}", sample[0][0]
            )


def _without_padding(cells: list[str]) -> list[str]:
    return cells[: max(column for column, cell in enumerate(cells) if cell) + 1]


def _is_metis(table: list[list[str]]) -> bool:
    """The counts of nodes and links, then each node's neighbours, who all name it in return."""
    counts, *body = table
    arcs = {(str(node), cell) for node, row in enumerate(body, start=1) for cell in row}
    declared = [str(len(body)), str(len(arcs) // 2)]
    return counts[:2] == declared and all(a != b and (b, a) in arcs for a, b in arcs)


def _is_adjacency_list(table: list[list[str]]) -> bool:
    widths = {len(row) for row in table} - {1}
    if len(widths) > 2 and all(cell.isdigit() for row in table for cell in row):
        return True
    return all(row[0].endswith(":") and not row[0].endswith("::") for row in table)


def _is_matrix(table: list[list[str]]) -> bool:
    """A square of numbers with an empty diagonal, or a table whose rows have its columns' names."""
    header, *body = table
    names = [row[0] for row in body]
    if len(names) > 1 and names in (header, header[1:]):
        return all(is_number(cell) for row in body for cell in row[1:] if cell)
    width = len(header)
    if width < 3 or any(len(row) != width or not all(map(is_number, row)) for row in table):
        return False
    is_square = len(table) == width or width > len(table) > 100  # Only the top is in view.
    return is_square and (
        all(_ZERO.fullmatch(row[index]) for index, row in enumerate(table))
        or all(cell in ("0", "1") for row in table for cell in row)
    )


def _is_code(table: list[list[str]]) -> bool:
    """As in "(1, 2),", where the brackets would end up in the names."""
    return all(re.match(r"[(\[{][^)\]}]*$", row[0]) for row in table)


_ZERO = re.compile(r"0(?:[.,]0*)?(?:e\+0+)?")
_LOOKALIKES = {
    "METIS": _is_metis,
    "an adjacency matrix": _is_matrix,
    "an adjacency list": _is_adjacency_list,
    "a program's list of pairs": _is_code,
}
