"""The package works outside the checkout."""

import shutil
import site
import subprocess
import sys

import pytest

from tests.support.command import ROOT

PACKAGED = ("emulator", "coordinator", "node", "pyproject.toml", "README.md", "LICENSE")


def wheel(source):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "-n", source], check=True)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Add the project"]):
        subprocess.run([*git, *arguments], check=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packaging", [wheel, git_url])
def test_an_installed_copy_runs_the_example(shell, packaging):
    source, target = shell.folder / "source", shell.folder / "installed"
    source.mkdir()
    for name in PACKAGED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    install = ["-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", target]
    subprocess.run([sys.executable, *install, packaging(source)], check=True)
    shutil.rmtree(source)

    # -S skips the path file by which an editable install finds the checkout.
    path = ":".join([str(target), *site.getsitepackages()])
    command = [sys.executable, "-S", target / "bin" / "emulate", "--workers", 4, "--json"]
    result = shell.start(*command, PYTHONPATH=path).json()
    assert (result["rounds"], result["symbols"]) == (73, 715)
    assert result["components"][0]["certificate"] == "11101101011011000100000"
