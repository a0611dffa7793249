"""The releases, as the project's history holds them."""

import io
import os
import subprocess
import tarfile

from tests.support.command import ROOT

# By the format of their database.
RELEASES = {"0001": "db1845de9b60ccecd373881ac910bfd3e9190bf3", "0003": "f779e99455ad94c1c427012c2026d9485b53057a"}


def unpack_release(revision, folder):
    """Gives the options under which a subprocess runs it, or None if the history lacks it."""
    git, commit = ["git", "-C", ROOT], RELEASES[revision]
    if subprocess.run([*git, "cat-file", "-e", commit], capture_output=True).returncode:  # a shallow clone
        subprocess.run([*git, "fetch", "--quiet", "--unshallow"], capture_output=True)
    archive = subprocess.run([*git, "archive", commit], capture_output=True)
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "released", filter="data")
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder / "released")}}
