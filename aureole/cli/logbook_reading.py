"""`aureole logbook list`, `export` and `restore`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from aureole.cli.options import Database, Jsonl, SettingsFile
from aureole.cli.terminal import Complaints, moment, print_jsonl, say, table

if TYPE_CHECKING:
    from streams.settings import Settings
    from streams.store.database import Store


def list_entries(
    instrument: Annotated[str | None, Argument(help="The instrument; all of them by default.")] = None,
    since: Annotated[str | None, Option(metavar="TIME", help="From this time on (ISO 8601, UTC).")] = None,
    until: Annotated[str | None, Option(metavar="TIME", help="Before this time (ISO 8601, UTC).")] = None,
    jsonl: Jsonl = False,
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """List the entries, oldest first."""
    from msgspec.structs import asdict

    from streams.errors import SettingsError
    from streams.logbook.entries import headline
    from streams.store import logbook, queries

    names = [instrument] if instrument else []
    with opened(settings_file, database) as (store, _):
        found = logbook.entries(store, names, since=moment(since, "--since"), until=moment(until, "--until"))
        if names and not (found or queries.instruments(store, names) or logbook.entries(store, names, limit=1)):
            raise SettingsError(f"{store.name} knows no instrument {instrument!r}")
    if jsonl:
        print_jsonl([asdict(listed.entry) | {"retracted": listed.retracted} for listed in reversed(found)])
        return
    rows = [["id", "time (UTC)", "instrument", "author", "entry", "text"]]
    for listed in reversed(found):
        entry = listed.entry
        words = "(retracted) " * listed.retracted + headline(entry, listed.undoes)
        rows.append([entry.id, f"{entry.time:%Y-%m-%d %H:%M}", entry.instrument, entry.author, words, entry.text])
    print(table(rows))


def export(
    file: Annotated[Path, Argument(help="The file to write; standard output by default.")] = Path("-"),
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Write the whole logbook as JSON lines, for `logbook restore`."""
    from streams.atomic import replacing
    from streams.logbook.copies import exported

    with opened(settings_file, database) as (store, _):
        lines = exported(store)
    if file == Path("-"):
        sys.stdout.buffer.write(lines)
        return
    with replacing(file) as scratch:
        scratch.write_bytes(lines)
    say(f"Entries written to {file}: {len(lines.splitlines()):,}.")


def restore(
    file: Annotated[Path, Argument(help="What `logbook export` wrote. `-` is standard input.", readable=False)],
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Add the entries of an export that the logbook lacks. Safe to repeat, before or after a replay."""
    from streams.logbook import copies

    raw = sys.stdin.buffer.read() if file == Path("-") else file.read_bytes()
    with Complaints() as complain, opened(settings_file, database, create=True) as (store, _):
        added, known = copies.restore(store, raw, str(file), complain)
        say(f"Entries added to {store.name}: {added:,}. Already there: {known:,}.")


@contextmanager
def opened(
    settings_file: Path | None, database: str | None, *, create: bool = False
) -> Iterator[tuple["Store", "Settings"]]:
    from aureole.settings import load_settings
    from streams.monitor.stored_rules import with_stored_rules
    from streams.store.database import Store

    settings = load_settings(settings_file, store={"database": database})
    with Store(settings.store.database, create=create) as store:
        yield store, with_stored_rules(settings, store)
