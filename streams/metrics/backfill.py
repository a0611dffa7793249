"""Turns the store's history into blocks of Prometheus's database, through promtool."""

import json
import shutil
import subprocess
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from msgspec.structs import replace

from streams.errors import AureoleError, SettingsError
from streams.metrics.history import write_history
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store
from streams.store.queries import Selection

# Prometheus still holds these hours in memory, and would drop what it scraped in them for a block that overlaps.
_HEAD = timedelta(hours=3)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)  # promtool loses earlier samples
_BLOCK = "4374h"  # half a year: promtool reads its whole input once for each block, two hours long by default


class Backfilled(NamedTuple):
    samples: int
    blocks: int
    retention_days: int  # the least that keeps them all


def backfill(
    store: Store, settings: Settings, chosen: Selection, folder: Path, on_progress: Callable[[float], None]
) -> Backfilled:
    """Adds blocks to `folder`, and only once they are known to hold every sample."""
    if not shutil.which("promtool"):
        raise AureoleError("promtool is not on the PATH: install it from Prometheus's release or Debian's package")
    known = {one.instrument for one in queries.instruments(store, chosen.instruments)}
    if unknown := [name for name in chosen.instruments if name not in known]:
        raise SettingsError(f"{store.name} knows no instrument {unknown[0]!r}")
    now = datetime.now(UTC)
    chosen = replace(chosen, since=max(chosen.since or _EPOCH, _EPOCH), until=min(chosen.until or now, now - _HEAD))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".backfill-", dir=folder) as scratch:
            text, staged = Path(scratch, "history.om"), Path(scratch, "blocks")
            samples, first_s = write_history(store, settings, chosen, text, on_progress)
            if first_s is None:
                return Backfilled(0, 0, 0)
            blocks = _make_blocks(text, staged, samples)
            for block in blocks:
                block.rename(folder / block.name)
    except OSError as error:
        raise AureoleError(f"cannot write to {folder}: {error.strerror}") from None
    return Backfilled(samples, len(blocks), (now - datetime.fromtimestamp(first_s, UTC)).days + 1)


def _make_blocks(text: Path, folder: Path, samples: int) -> list[Path]:
    command = ["promtool", "tsdb", "create-blocks-from", "openmetrics", f"--max-block-duration={_BLOCK}"]
    done = subprocess.run([*command, text.resolve(), folder.resolve()], capture_output=True, text=True)
    if done.returncode:
        raise AureoleError(f"promtool failed: {done.stderr.strip().rpartition(chr(10))[2]}")
    metas = sorted(folder.glob("*/meta.json"))
    kept = sum(json.loads(meta.read_bytes())["stats"]["numSamples"] for meta in metas)
    if kept != samples:
        raise AureoleError(f"promtool kept {kept:,} of {samples:,} samples, so no block was added: try a newer one")
    return [meta.parent for meta in metas]
