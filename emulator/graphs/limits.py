"""How large a graph may be. The limits turn a slip or a hostile file into a quick refusal."""

from emulator.graphs.errors import SourceError

MAX_BYTES = 1 << 30
MAX_NODES = 50_000_000
MAX_LINKS = 100_000_000
MAX_NESTING = 100
MAX_ARCHIVES = 3
MAX_ROW_LENGTH = 1_000_000
MAX_ROW_LINES = 100
MAX_SHEET_ROWS = 1 << 20
MAX_SHEET_CELLS = 50_000_000


def check_size(nodes: int, links: int) -> None:
    if nodes > MAX_NODES:
        raise SourceError(f"more nodes than the limit of {MAX_NODES:,}")
    if links > MAX_LINKS:
        raise SourceError(f"more links than the limit of {MAX_LINKS:,}")


def check_sheet(rows: int, cells: int) -> None:
    """The gaps before a far-off cell count, since they are filled in while reading."""
    if rows > MAX_SHEET_ROWS:
        raise SourceError(f"a sheet has more rows than the limit of {MAX_SHEET_ROWS:,}")
    if cells > MAX_SHEET_CELLS:
        raise SourceError(f"a sheet has more cells than the limit of {MAX_SHEET_CELLS:,}")


def check_nesting(depth: int, line: int) -> None:
    if depth > MAX_NESTING:
        raise SourceError(f"nested deeper than the limit of {MAX_NESTING} levels", line)
