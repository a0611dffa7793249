"""Runs the product as a user does."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
AUREOLE = [sys.executable, "-m", "aureole"]


def aureole(*words, status=0, **options):
    """The finished process. Its exit status must be `status`, with no traceback."""
    done = subprocess.run([*AUREOLE, *map(str, words)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def jsonl(*words, **options):
    return [json.loads(line) for line in aureole(*words, "--jsonl", **options).stdout.splitlines()]
