"""The logbook as a file of JSON lines, and back."""

from collections.abc import Callable
from datetime import UTC, datetime

import msgspec

from streams.errors import BadInput
from streams.logbook.entries import Entry
from streams.store import logbook
from streams.store.database import Store
from streams.text import as_text

_read_entry = msgspec.json.Decoder(Entry).decode


def exported(store: Store) -> bytes:
    """Every entry in the order of writing, the retracted ones too."""
    return msgspec.json.Encoder().encode_lines(logbook.all_as_written(store))


def restore(store: Store, raw: bytes, source: str, complain: Callable[[BadInput], None]) -> tuple[int, int]:
    """Adds the entries that the logbook lacks. Returns how many were added, and how many it already had."""
    known = {entry.id: entry for entry in logbook.all_as_written(store)}
    found = []
    for number, line in enumerate(as_text(raw).split("\n"), 1):
        if not line.strip():
            continue
        try:
            entry = _read_entry(line)
        except (msgspec.DecodeError, RecursionError) as error:
            complain(BadInput(f"{source}:{number}", f"no logbook entry: {error}"))
            continue
        if known.setdefault(entry.id, entry) == entry:
            found.append(entry)
        else:
            complain(
                BadInput(f"{source}:{number}", f"differs from the entry {entry.id} that the logbook has, and keeps")
            )
    added = logbook.append(store, found, datetime.now(UTC))
    return added, len(found) - added
