"""The tiny files, each with one oddity, read the same however they arrive.

Their answers are checked through the command, in `tests/integration/test_known_files.py`.
"""

import gzip
import io
import json
import sys
from pathlib import Path

import pytest

from emulator.graphs import load_graph

QUIRKS = Path(__file__).parent / "quirks"
EXPECTED = json.loads((QUIRKS / "expected.json").read_bytes())


@pytest.mark.parametrize("name", [name for name in EXPECTED if "refuse" not in EXPECTED[name]])
def test_packed_and_nameless_on_standard_input(monkeypatch, name):
    packed = gzip.compress((QUIRKS / name).read_bytes())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    piped, named = load_graph("-"), load_graph(QUIRKS / name)
    assert list(piped.labels) == list(named.labels)
    assert piped.links.tolist() == named.links.tolist()
