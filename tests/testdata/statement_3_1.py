"""The paper's bridge test as printed: a non-tree link counts with the lesser depth of its ends."""

from node.protocols import Bridges
from node.protocols.bridges import Reach


class ReachAsPrinted(Reach):
    def closing_depth(self, numbering, other):
        certificate = numbering.streams.certificate
        depth, named, block, last_of_layer = 0, 1, 1, 1
        for symbol in certificate:
            if other <= last_of_layer:
                break
            if symbol:
                named += 1
            else:
                if block == last_of_layer:
                    depth, last_of_layer = depth + 1, named
                block += 1
        return min(depth, numbering.tree.echo.depth)


class AsPrinted(Bridges):
    reach: ReachAsPrinted
