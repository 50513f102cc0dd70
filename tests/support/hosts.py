"""Several hosts on this machine: network namespaces, joined by a bridge in one of their own."""

import os
import secrets
import subprocess

import pytest


def unavailable(reason):
    """Skip, except where everything has to run."""
    (pytest.fail if os.environ.get("BITROUNDS_TEST_EVERYTHING") else pytest.skip)(reason)


def _ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True, text=True)


class Hosts:
    def __init__(self):
        self._prefix, self._namespaces, self.addresses = f"br{secrets.token_hex(3)}", [], {}
        try:
            self._switch = self._namespace("switch")
            _ip("-n", self._switch, "link", "add", "name", "lan", "up", "type", "bridge")
        except (OSError, subprocess.CalledProcessError) as error:
            self.close()
            unavailable(f"network namespaces need root and iproute2: {error}")

    def _namespace(self, name):
        _ip("netns", "add", f"{self._prefix}-{name}")
        self._namespaces.append(f"{self._prefix}-{name}")
        return self._namespaces[-1]

    def add(self, name):
        namespace = self._namespace(name)
        self.addresses[name] = address = f"10.77.0.{len(self.addresses) + 1}"
        cable = ("type", "veth", "peer", "name", "eth0", "netns", namespace)
        _ip("-n", self._switch, "link", "add", "name", name, *cable)
        _ip("-n", self._switch, "link", "set", "dev", name, "master", "lan", "up")
        _ip("-n", namespace, "address", "add", f"{address}/24", "dev", "eth0")
        for device in ("eth0", "lo"):
            _ip("-n", namespace, "link", "set", "dev", device, "up")
        return address

    def on(self, name, folder):
        """The start of a command line that runs there, under that name, knowing the others."""
        table = folder / f"hosts-{name}"
        table.write_text("".join(f"{address} {host}\n" for host, address in self.addresses.items()))
        script = 'mount --bind "$1" /etc/hosts && hostname "$2" && shift 2 && exec "$@"'
        enter = ("ip", "netns", "exec", f"{self._prefix}-{name}", "unshare", "--uts")
        return (*enter, "sh", "-c", script, "sh", table, name)

    def unplug(self, name):
        _ip("-n", self._switch, "link", "set", "dev", name, "nomaster")

    def plug(self, name):
        _ip("-n", self._switch, "link", "set", "dev", name, "master", "lan")

    def part(self, *names):
        """These no longer reach each other, but still reach all the rest."""
        for name in names:
            _ip("-n", self._switch, "link", "set", name, "type", "bridge_slave", "isolated", "on")

    def close(self):
        for namespace in self._namespaces:
            _ip("netns", "delete", namespace)
