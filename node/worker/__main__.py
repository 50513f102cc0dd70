"""How the coordinator starts a worker: `emulate worker`, without the command line's imports."""

import json
import sys

from node.garbage import without_collection

with without_collection():
    from node.worker.main import WorkerOptions, work

# The options come by standard input, where no other user can read the secret.
work(WorkerOptions(**json.loads(sys.stdin.readline())))
