"""Finding a node's position among its attributes."""

import math
from collections.abc import Mapping

from emulator.graphs.records import Point

# Geography comes first: a file that has both was laid out from it.
_AXES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y"))


def point(x: str | float, y: str | float) -> Point | None:
    """The point, if both are finite numbers. A bad coordinate is no reason to refuse a graph."""
    try:
        east, north = float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        return None
    return (east, north) if math.isfinite(east) and math.isfinite(north) else None


def position_in(attributes: Mapping[str, str]) -> Point | None:
    """The position that attributes with lower-case names give."""
    for x, y in _AXES:
        if x in attributes and y in attributes and (found := point(attributes[x], attributes[y])):
            return found
    return None
