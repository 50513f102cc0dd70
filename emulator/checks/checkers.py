"""One checker for each built-in protocol. A subclass is held to its parent's."""

from collections.abc import Callable
from typing import Any

from emulator.checks.reference import Reference
from node import Protocol, protocols
from node.errors import ProtocolError

Answers = dict[str, list[Any]]

_MEANINGS = {
    "parent": "the port to its parent",
    "children": "the ports to its children",
    "height": "the tree's height",
    "tree": "the certificate",
    "bridges": "the ports with bridges",
    "bridge_tree": "the bridge certificate",
}


def _expect(reference: Reference, answers: Answers, name: str, expected: list[Any]) -> None:
    given = answers.get(name, [None] * len(expected))
    if given != expected:
        node = next(n for n in reference.nodes if given[n] != expected[n])
        raise ProtocolError(
            f"wrong answer: node {reference.plan.name(node)} gives {_shown(given[node])} as "
            f"{_MEANINGS.get(name, f'its {name}')}, but networkx gives {_shown(expected[node])}"
        )


def _shown(value: object) -> str:
    text = "".join(map(str, value[:61])) if isinstance(value, bytes) else str(value)
    return text if len(text) <= 60 else f"{text[:60]}…"


def check_echo(reference: Reference, answers: Answers) -> None:
    _expect(reference, answers, "depth", reference.depth)
    _expect(reference, answers, "parent", reference.parent_port)
    _expect(reference, answers, "children", reference.child_ports)


def check_height(reference: Reference, answers: Answers) -> None:
    check_echo(reference, answers)
    _expect(reference, answers, "height", reference.height)


def check_numbering(reference: Reference, answers: Answers) -> None:
    check_height(reference, answers)
    _expect(reference, answers, "number", reference.numbers(reference.breadth_first))
    _expect(reference, answers, "tree", reference.certificates(set()))


def check_bridges(reference: Reference, answers: Answers) -> None:
    check_numbering(reference, answers)
    _expect(reference, answers, "bridges", reference.bridge_ports)


def check_all_bridges(reference: Reference, answers: Answers) -> None:
    check_bridges(reference, answers)
    _expect(reference, answers, "bridge_tree", reference.certificates(reference.bridges))


CHECKERS: dict[type[Protocol], Callable[[Reference, Answers], None]] = {
    protocols.Echo: check_echo,
    protocols.Height: check_height,
    protocols.Numbering: check_numbering,
    protocols.Bridges: check_bridges,
    protocols.AllBridges: check_all_bridges,
}
