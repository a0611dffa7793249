"""Brings a folder up to date without losing anyone's edits."""

from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from streams.atomic import replacing

MANIFEST = ".aureole-deploy.json"  # the digest of each file as it was last written

Outcome = Literal["written", "unchanged", "kept", "conflict"]


class File(NamedTuple):
    content: bytes
    mode: int = 0o644


def update(folder: Path, files: Mapping[str, File], *, force: bool) -> dict[str, Outcome]:
    """An edited file is `kept`, or in `conflict` if it also has a newer version."""
    written: dict[str, str] = {}
    with suppress(FileNotFoundError, msgspec.DecodeError):
        written = msgspec.json.decode((folder / MANIFEST).read_bytes(), type=dict[str, str])
    outcomes: dict[str, Outcome] = {}
    for name, file in sorted(files.items()):
        path, wanted = folder / name, _digest(file.content)
        present = _digest(path.read_bytes()) if path.exists() else None
        if present == wanted:
            outcomes[name], written[name] = "unchanged", wanted
        elif force or present in (None, written.get(name)):
            _write(path, file)
            outcomes[name], written[name] = "written", wanted
        else:
            outcomes[name] = "kept" if wanted == written.get(name) else "conflict"
    _write(folder / MANIFEST, File(msgspec.json.format(msgspec.json.encode(written, order="sorted"))))
    return outcomes


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def _write(path: Path, file: File) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.chmod(file.mode | 0o200)
        scratch.write_bytes(file.content)
