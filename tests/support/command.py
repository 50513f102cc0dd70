"""The real command, in a folder of its own, with a check that it leaves nothing behind."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
TESTDATA = ROOT / "tests" / "testdata"
GOSSIP = TESTDATA / "gossip.py"
EMULATE = (sys.executable, "-m", "emulator")
PATIENCE = 120
NOT_INHERITED = ("EMULATE_SECRET", "PYTEST_ADDOPTS")


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return found


class Process:
    """A command that runs in the background."""

    def __init__(self, arguments, folder, environment, stdin=b""):
        self._files = [tempfile.TemporaryFile() for _ in range(3)]  # noqa: SIM115
        self._files[0].write(stdin)
        self._files[0].seek(0)
        streams = dict(zip(("stdin", "stdout", "stderr"), self._files, strict=True))
        self.popen = subprocess.Popen(
            [*map(str, arguments)], cwd=folder, env=environment, **streams
        )

    def _text(self, which):
        descriptor = self._files[which].fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode()

    @property
    def out(self):
        return self._text(1)

    @property
    def err(self):
        return self._text(2)

    def says(self, text):
        wait_for(lambda: self.popen.poll() is not None or text in self.err, repr(text))
        assert text in self.err

    def address(self):
        """Where this coordinator tells workers to come."""
        self.says("--connect ")
        return self.err.partition("--connect ")[2].split()[0]

    def children(self):
        return psutil.Process(self.popen.pid).children()

    def ends(self, status=0):
        assert self.popen.wait(PATIENCE) == status, self.err
        assert "Traceback" not in self.err
        return self

    def error(self, status):
        """The one error, with which the command must end."""
        assert self.ends(status).err.count("error: ") == 1, self.err
        assert not self.out
        return self.err.partition("error: ")[2]

    def json(self):
        return json.loads(self.ends().out)

    def close(self):
        self.popen.kill()
        self.popen.wait()
        for file in self._files:
            file.close()


class Shell:
    def __init__(self, folder):
        self.folder = folder
        self.temporary = Path(tempfile.mkdtemp(prefix="t"))  # short enough for an ipc address
        self.environment = {
            **{name: value for name, value in os.environ.items() if name not in NOT_INHERITED},
            "TMPDIR": str(self.temporary),
            "XDG_CONFIG_HOME": str(folder / "config"),
            "PYTHONPATH": str(ROOT),
        }
        self._started = []

    def start(self, *arguments, stdin=b"", **variables):
        self._started.append(Process(arguments, self.folder, self.environment | variables, stdin))
        return self._started[-1]

    def emulate(self, *arguments, **options):
        return self.start(*EMULATE, *arguments, **options)

    def write(self, name, text):
        (self.folder / name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return self.folder / name

    def survivors(self):
        """The processes of this shell, known by the temporary folder that they inherited."""
        return [
            process
            for process in psutil.process_iter(["environ", "status"])
            if (process.info["environ"] or {}).get("TMPDIR") == str(self.temporary)
            and process.info["status"] != psutil.STATUS_ZOMBIE
        ]

    def is_clean(self):
        return not self.survivors() and not list(self.temporary.glob("bitrounds*"))

    def close(self):
        for process in self._started:
            process.close()
        for survivor in self.survivors():
            with contextlib.suppress(psutil.NoSuchProcess):
                survivor.kill()
        shutil.rmtree(self.temporary)
