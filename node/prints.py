"""Sends a protocol's prints to standard error, so that they never mix with results."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

_lock = threading.Lock()
_replaced: list[TextIO] = []


@contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Unlike redirect_stdout, this restores the right stream when threads leave in any order."""
    with _lock:
        _replaced.append(sys.stdout)
        sys.stdout = sys.stderr
    try:
        yield
    finally:
        with _lock:
            sys.stdout = _replaced.pop()
