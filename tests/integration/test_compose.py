"""docker-compose.yml and the Dockerfile, played out with namespaces in place of containers."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from emulator import emulate
from tests.support.command import GOSSIP, ROOT, wait_for
from tests.support.runs import content

COMPOSE = ROOT / "docker-compose.yml"
DOCKERFILE = [line.split(" ", 1) for line in (ROOT / "Dockerfile").read_text().splitlines()]


def instructions(keyword):
    return [line[1] for line in DOCKERFILE if line[0] == keyword]


def services(**variables):
    text = re.sub(r"\$\{(\w+):-(.*?)\}", lambda m: variables.get(*m.groups()), COMPOSE.read_text())
    return yaml.safe_load(text)["services"]


def build_image(folder):
    """The Dockerfile's copying and installing, in a clean virtual environment."""
    source, venv = folder / "src", folder / "venv"
    source.mkdir()
    for *names, target in map(str.split, instructions("COPY")):
        for name in names:
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, source / target)
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    program, *arguments = json.loads(instructions("RUN")[0])
    quick = os.environ | {"PIP_NO_COMPILE": "0"}  # which is how pip spells --no-compile
    subprocess.run([venv / "bin" / program, *arguments], cwd=source, env=quick, check=True)
    shutil.rmtree(source)
    return f"{venv / 'bin'}:{os.environ['PATH']}"


def up(shell, hosts, path, **variables):
    """Start each container's own command, with its volumes' paths turned into folders here."""
    containers = []
    for name, service in services(**variables).items():
        replicas = service.get("deploy", {}).get("replicas")
        containers += [(f"{name}{n}", service) for n in range(replicas or 0)] or [(name, service)]
    for host, _ in containers:
        if host not in hosts.addresses:
            hosts.add(host)
    started = {}
    for host, service in reversed(containers):
        command, mounts = service["command"], [v.split(":")[:2] for v in service["volumes"]]
        assert [".", service["working_dir"]] in mounts
        for source, target in mounts:
            (shell.folder / source).mkdir(exist_ok=True)
            command = [word.replace(f"={target}/", f"={source}/") for word in command]
        environment = {"PATH": path, "PYTHONPATH": "", **service.get("environment", {})}
        started[host] = shell.start(*hosts.on(host, shell.folder), *command, **environment)
    return started


def test_compose_up(shell, hosts):
    path, result = build_image(shell.folder), shell.folder / "results" / "result.json"
    containers = up(shell, hosts, path)
    assert len(containers) == 5
    # As under --exit-code-from: when any container exits, the coordinator is told to stop.
    wait_for(lambda: any(c.popen.poll() is not None for c in containers.values()), "an exit")
    containers["coordinator"].popen.terminate()
    assert all(container.ends() for container in containers.values())
    assert "715" in containers["coordinator"].out
    assert content(json.loads(result.read_bytes())) == content(emulate())

    shutil.copy(GOSSIP, shell.folder)
    graph = shell.write("ring.txt", "a b\nb c\nc a\n")
    containers = up(shell, hosts, path, WORKERS="2", GRAPH="ring.txt", PROTOCOL="gossip.py")
    assert [container.ends() is container for container in containers.values()] == [True] * 3
    assert content(json.loads(result.read_bytes())) == content(emulate(graph, GOSSIP))
    assert shell.is_clean()


def test_the_file_passes_the_compose_schema():
    schema = ("--builtin-schema", "vendor.compose-spec")
    subprocess.run([sys.executable, "-m", "check_jsonschema", *schema, COMPOSE], check=True)


@pytest.mark.parametrize("service", ["coordinator", "worker"])
def test_no_root_and_no_published_port(service):
    assert "ports" not in services()[service]
    assert services()[service]["user"] == "1000:1000"
    assert instructions("USER") == ["1000"]
