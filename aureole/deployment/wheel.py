"""Packs the running Aureole as a wheel. No registry carries it, and the image must have the same version."""

import csv
import io
from base64 import urlsafe_b64encode
from collections.abc import Mapping
from hashlib import sha256
from importlib.metadata import distribution
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

_PACKAGES = ("aureole", "dashboards", "processors", "streams")
_WHEEL = b"Wheel-Version: 1.0\nGenerator: aureole\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def repacked_wheel(more: Mapping[str, bytes]) -> tuple[str, bytes]:
    """Its name and content, the same for the same code. `more` holds further members."""
    installed, root = distribution("aureole"), Path(__file__).parents[2]
    stem = f"aureole-{installed.version}"
    paths = (path for package in _PACKAGES for path in (root / package).rglob("*"))
    members = {
        path.relative_to(root).as_posix(): path.read_bytes()
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts
    }
    members |= {**more, f"{stem}.dist-info/WHEEL": _WHEEL}
    for name in ("METADATA", "entry_points.txt", "licenses/LICENSE"):
        if text := installed.read_text(name):
            members[f"{stem}.dist-info/{name}"] = text.encode()
    record = f"{stem}.dist-info/RECORD"
    members[record] = _record(members, record)

    packed = io.BytesIO()
    with ZipFile(packed, "w") as archive:
        for name in sorted(members):
            archive.writestr(ZipInfo(name), members[name], ZIP_DEFLATED)
    return f"{stem}-py3-none-any.whl", packed.getvalue()


def _record(members: Mapping[str, bytes], own_name: str) -> bytes:
    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    for name, content in sorted(members.items()):
        digest = urlsafe_b64encode(sha256(content).digest()).decode().rstrip("=")
        rows.writerow([name, f"sha256={digest}", len(content)])
    rows.writerow([own_name, "", ""])
    return text.getvalue().encode()
