import pytest

NATIVE = """?SNDlib native format; type: network; version: 1.0
NODES (
  Ulm ( 9.99 48.40 )  # south
  Kiel
)
LINKS (
  L1 ( Ulm Kiel ) 0.00 0.00 0.00 0.00 ( 40.00 3290.00 )
  L2 (Kiel Ulm) 0.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( Ulm Kiel ) 1 2.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P1 ( L1 )
  )
)
"""
XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure>
<nodes><node id="Ulm"><coordinates><x>9.99</x><y>48.4</y></coordinates></node><node id="Kiel"/>
</nodes><links><link id="L1"><source>Ulm</source><target>Kiel</target></link>
<link id="L2"><source>Kiel</source><target>Ulm</target></link></links></networkStructure>
<demands><demand id="D1"><source>Ulm</source><target>Kiel</target></demand></demands></network>
"""


@pytest.mark.parametrize("text", [NATIVE, XML], ids=["native", "xml"])
def test_links_count_and_demands_do_not(read, text):
    graph = read(text)
    assert (list(graph.ids), graph.links.tolist()) == (["Ulm", "Kiel"], [[0, 1], [1, 0]])
    assert graph.positions[0].tolist() == [9.99, 48.4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NATIVE.partition("  L2")[0], "line 6: the file is cut short"),
        (NATIVE.partition("LINKS")[0], "no LINKS section"),
        (NATIVE.replace("(Kiel Ulm)", "( Kiel )"), "line 8: expected a link with two ends"),
        (NATIVE.replace("(Kiel Ulm)", "(Kiel Bonn)"), "line 8: a link names the undeclared"),
        (XML.replace("<target>Ulm</target>", ""), "line 5: this <link> has no <target>"),
        ('<network><node id="a"/></network>', "not SNDlib's"),
    ],
    ids=range(6),
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text)
