"""The built-in protocols. They can be run by name, nested in your own, or subclassed."""

from collections.abc import Mapping
from typing import Any

from node import Protocol
from node.protocols.all_bridges import AllBridges
from node.protocols.bridges import Bridges
from node.protocols.certificate import Certificate
from node.protocols.echo import Echo
from node.protocols.findings import Findings
from node.protocols.height import Height
from node.protocols.numbering import Numbering
from node.protocols.synchronized import Synchronized

__all__ = [
    "AllBridges",
    "Bridges",
    "Certificate",
    "Echo",
    "Findings",
    "Height",
    "Numbering",
    "Synchronized",
]

BUILT_IN: Mapping[str, type[Protocol]] = {
    "echo": Echo,
    "height": Height,
    "numbering": Numbering,
    "bridges": Bridges,
    "all-bridges": AllBridges,
}

COMBINATORS: Mapping[str, Any] = {"synchronized": Synchronized}

STATE_VERSION = 1
"""Checkpoints name this. Raise it, and add a migration, when a built-in's fields change."""
