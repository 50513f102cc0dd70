"""`emulate protocols`."""

import inspect

from rich.text import Text

from emulator.cli.terminal import show
from emulator.summary import formula
from node import Bound
from node.bounds import FIGURES
from node.protocols import BUILT_IN
from node.schema import schema_of


def _stated(bound: Bound | None) -> str:
    if bound is None:
        return "not stated"
    return "at most " * (not bound.exact) + formula(bound) + " (measured)" * (not bound.proved)


def protocols() -> None:
    """List the built-in protocols: what a node learns, the alphabet and the cost."""
    text = Text()
    for name, protocol in BUILT_IN.items():
        text.append(name, "bold")
        for heading, line in {
            "learns": (inspect.getdoc(protocol) or "").partition("\n")[0],
            "alphabet": ", ".join(["λ", *schema_of(protocol).root.track.names]),
            "rounds": _stated(protocol.round_bound),
            "symbols": _stated(protocol.traffic_bound),
        }.items():
            text.append(f"\n  {heading:<10}", "dim").append(line)
        text.append("\n\n")
    text.append("--synchronize", "bold").append(" makes all nodes of any protocol halt together.\n")
    text.append("--elect", "bold").append(" runs the election before any that needs a leader.\n")
    for figure, meaning in FIGURES.items():
        text.append(f"\n  {figure:<4}", "dim").append(meaning)
    show(text)
