"""The layout that Python and the kernel agree on.

The *shared block* is an array of 64-bit words that outlives calls. While nodes are stepped, the
kernel works on a copy of it on the stack, the *frame*. Every index into the frame is a constant
once all is inlined, so the compiler keeps its words in registers and folds the constant ones.
"""

from itertools import count

_slot = count()

# Counters.
TIME = next(_slot)
SYMBOLS = next(_slot)
RUNNING = next(_slot)
LAST_STEP = next(_slot)
CURRENT = next(_slot)

# The shard: sizes, then addresses.
NODES = next(_slot)
BORDER = next(_slot)
PORTS = next(_slot)
CUT = next(_slot)
WIDTH = next(_slot)  # bytes in one code
FIRST_PORT = next(_slot)
TARGETS = next(_slot)
OWNERS = next(_slot)
CUT_PORTS = next(_slot)
LEADERS = next(_slot)
IDENTIFIERS = next(_slot)
BLOCKS = next(_slot)
BLOCK_BYTES = next(_slot)

# Codes in flight.
INBOX = next(_slot)
OUTBOX = next(_slot)
INCOMING = next(_slot)
OUTGOING = next(_slot)

# The schedule; see `rounds`.
SWEEPS = next(_slot)
LISTS = next(_slot)
LOAD = next(_slot)
DUE = next(_slot)
DUE_COUNT = next(_slot)
NEXT = next(_slot)
NEXT_COUNT = next(_slot)
LISTED = next(_slot)
TIMERS = next(_slot)
TIMER_COUNT = next(_slot)

# The outermost protocol's clock.
WAKE = next(_slot)
ENDS = next(_slot)
LINE = next(_slot)
RANDOM = next(_slot)

# Memory for sequences.
CHUNKS = next(_slot)
FREE = next(_slot)
FREE_END = next(_slot)
FORKS = next(_slot)
FORK_ENTRIES = 4096

# What went wrong: where, which guard, and the numbers that its message needs.
FAULT_SITE = next(_slot)
FAULT_GUARD = next(_slot)
FAULT_VALUE_COUNT = 8
FAULT_VALUES = next(_slot)
FAULT_TYPES = FAULT_VALUES + FAULT_VALUE_COUNT
_slot = count(FAULT_TYPES + FAULT_VALUE_COUNT)

# Only in the frame: the shared block's address, and the node being stepped.
SHARED = next(_slot)
ME = next(_slot)
ROW = next(_slot)  # where its first field is, in its block
PORT_ZERO = next(_slot)
DEGREE = next(_slot)
MAIL = next(_slot)
NESTS = next(_slot)  # whether inner protocols ask for MAIL
WRITES = next(_slot)
EARLIER_WRITES = next(_slot)  # by other nodes
SENT = next(_slot)
TURNS = next(_slot)

# A view is one protocol's side of the node: a run of frame words, found by its offset.
CLOCK, LEADER, SLEEP, INNER_DUE, HALTS, SHIFT, MASK, FIRST_CODE, SIZE, READABLE = range(10)
VIEW_SIZE = 10
ROOT_VIEW = next(_slot)

# The address of each field's column. The other views follow these.
COLUMNS = ROOT_VIEW + VIEW_SIZE
TAPE_WORDS = 2  # buffer, length
BUFFER_WORDS = 3  # data, used, capacity
DEQUE_WORDS = 4  # data, head, length, capacity

# A node's own numbers lie in blocks of LANES nodes, field after field. Each field is thus a
# column, and yet at a constant distance from the others: one register finds them all, and the
# compiler can see that a store to one leaves the rest alone. The pitch is a little over a column,
# so that a node's fields fall in different cache sets.
LANE_BITS = 10
LANES = 1 << LANE_BITS
PITCH = LANES + 40

# What the kernel can be asked to do.
RUN_ALONE, STEP_BORDER, STEP_RANGE, END_ROUND, NEXT_DUE, RELEASE = range(6)

# The guards.
(
    NO_SUCH_PORT,
    NOT_IN_ALPHABET,
    FOREIGN_SYMBOL,
    PORT_TAKEN,
    OVERFLOW,
    NEGATIVE_POWER,
    NEGATIVE_SHIFT,
    DIVISION,
    NO_SUCH_POSITION,
    NOT_FINITE,
    NOT_STORABLE,
    NOTHING_TO_POP,
    EMPTY_DRAW,
    NO_MEMORY,
    RAISED,
) = range(15)
