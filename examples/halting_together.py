"""The independent set, made strongly terminating: its nodes halt at random times, these at one.

emulate regular:30,3 --protocol examples/halting_together.py --replay together.html

`--synchronize` does the same to any protocol from the command line.
"""

from independent_set import IndependentSet

from node.protocols import Synchronized


class HaltingTogether(Synchronized[IndependentSet]):
    """The inner protocol runs unchanged on one track, while another finds out when all are done."""
