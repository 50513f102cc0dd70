"""The two streams of Theorems 1 and 3: subtrees' certificates go up, and the tree's comes down."""

from node import EMPTY, NO_PORT, Deque, Node, PerPort, Protocol, Tape
from node.protocols.echo import ALPHABET, ZERO
from node.protocols.height import Height


class Subtree(Protocol):
    """Computes the certificate of a node's subtree, a symbol at a time (Statement 2.1).

    The node's own block comes first. Then, layer by layer, comes each child's next layer, which
    has a block for each node that the child's layer before named.
    """

    alphabet = ALPHABET

    own_block: Deque
    early: PerPort[Deque]
    next_layer: PerPort[int] = PerPort(1)
    child: int = NO_PORT
    blocks_in_layer: int
    blocks_owed: int = 1

    def next_symbol(self, node: Node, is_child: PerPort[bool]) -> int:
        for port in node.ports:
            if is_child[port] and node.read(port) != EMPTY:
                self.early[port].append(node.read(port))
        symbol = self.own_block.popleft() if self.own_block else self.copy_child(node, is_child)
        self.blocks_owed += -1 if symbol == ZERO else 1
        return symbol

    def copy_child(self, node: Node, is_child: PerPort[bool]) -> int:
        while self.blocks_in_layer == 0:
            self.child = (self.child + 1) % node.degree
            if is_child[self.child]:
                self.blocks_in_layer = self.next_layer[self.child]
                self.next_layer[self.child] = 0
        symbol = self.early[self.child].popleft()
        if symbol == ZERO:
            self.blocks_in_layer -= 1
        else:
            self.next_layer[self.child] += 1
        return symbol


class Streams(Protocol):
    """Gives every node the whole tree's certificate, in c = 2V − 1 + max(D − 1, 0) rounds.

    A stage built on this fills `subtree.own_block` at time 0, calls `stream` in every step,
    and may change what `pass_down` does.
    """

    alphabet = ALPHABET

    subtree: Subtree
    certificate: Tape
    blocks: int

    def stream(self, node: Node, tree: Height) -> None:
        parent, is_child = tree.echo.parent, tree.echo.is_child
        symbol = EMPTY
        if self.subtree.blocks_owed > 0:
            symbol = self.subtree.next_symbol(node, is_child)
        if parent != NO_PORT:
            node.send(parent, symbol)
            symbol = node.read(parent)
        if symbol != EMPTY:
            self.pass_down(node, is_child, symbol)
            if symbol == ZERO:
                self.blocks += 1

        # A certificate is complete once its zeros outnumber its other symbols.
        if 2 * self.blocks > len(self.certificate):
            end = len(self.certificate) + max(tree.height - 1, 0)
            if node.time == end:
                node.halt()
            else:
                node.sleep(until=end)
        elif self.subtree.blocks_owed == 0:
            node.sleep()

    def pass_down(self, node: Node, is_child: PerPort[bool], symbol: int) -> None:
        self.certificate.append(symbol)
        node.send_to(is_child, symbol)
