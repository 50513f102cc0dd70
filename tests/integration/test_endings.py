"""Runs that end badly say why, and leave no process or socket behind."""

import signal

import pytest

from tests.support.command import wait_for

OFFENDER = """
    from node import Protocol

    class Offender(Protocol):
        alphabet = ("a", "b")
        strongly_terminating = True

        def step(self, node):
            if node.time < 3:
                return
            if node.degree == 2:
                {offence}
            else:
                node.halt()
"""


@pytest.mark.parametrize(
    ("offence", "complaint", "line"),
    [
        ("node.send(0, 2)", "in round 3, node 1 used symbol 2, but the alphabet", 11),
        ("node.send(2, 0)", "in round 3, node 1 used port 2, but it has ports 0 to 1", 11),
        ("raise KeyError(5)", "in round 3, node 1 raised KeyError: 5", 11),
        ("node.sleep()", "after round 3, node 1 sleeps for good", 11),
        ("pass", "in round 50, node 1 still runs", 7),
        ("node.time > 3 and node.halt()", "node 0 halted in round 3 and node 1 in round 4", 13),
    ],
)
def test_a_broken_rule_names_node_round_and_line(shell, offence, complaint, line):
    shell.write("offender.py", OFFENDER.format(offence=offence))
    error = shell.emulate("path:3", "-p", "offender.py", "-w", 3, "--max-rounds", 50).error(1)
    assert complaint in error
    assert f"offender.py, line {line}:" in error
    assert shell.is_clean()


@pytest.fixture
def busy(shell):
    """A run on two workers that has reached its rounds, and would go on for long."""
    shell.write("busy.py", OFFENDER.format(offence="node.time == 3 and print('running')"))
    run = shell.emulate("path:4", "-p", "busy.py", "-w", 2, "--max-rounds", 10**12, "--timeout", 3)
    run.says("running")
    return run


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt(shell, busy, sent):
    busy.popen.send_signal(sent)
    assert "interrupted" in busy.ends(130).err
    assert shell.is_clean()


@pytest.mark.parametrize(
    ("sent", "complaint"),
    [(signal.SIGKILL, "was killed by signal 9"), (signal.SIGSTOP, "has been silent for 3 s")],
)
def test_a_killed_or_frozen_worker(shell, busy, sent, complaint):
    worker = busy.children()[1]
    worker.send_signal(sent)
    error = busy.error(3)
    assert error.startswith("in round ")
    assert f"pid {worker.pid}) {complaint}" in error
    assert shell.is_clean()


def test_workers_leave_when_the_coordinator_is_killed(shell, busy):
    assert len(shell.survivors()) == 3
    busy.popen.kill()
    wait_for(shell.is_clean, "the workers to leave")
