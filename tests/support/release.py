"""The first release, as the project's history holds it."""

import io
import os
import subprocess
import tarfile

from tests.support.command import ROOT

FIRST_RELEASE = "db1845de9b60ccecd373881ac910bfd3e9190bf3"


def first_release(folder):
    """Unpacks it there. Gives the options under which a subprocess runs it, or None if the history lacks it."""
    git = ["git", "-C", ROOT]
    if subprocess.run([*git, "cat-file", "-e", FIRST_RELEASE], capture_output=True).returncode:  # a shallow clone
        subprocess.run([*git, "fetch", "--quiet", "--unshallow"], capture_output=True)
    archive = subprocess.run([*git, "archive", FIRST_RELEASE], capture_output=True)
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "released", filter="data")
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder / "released")}}
