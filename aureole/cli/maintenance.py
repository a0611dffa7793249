"""`aureole maintenance`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from aureole.cli import options
from aureole.cli.terminal import moment, print_jsonl, say, table


def maintenance(
    instrument: Annotated[str | None, typer.Argument(help="The instrument; all of them when listing.")] = None,
    note: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What was done. Without it, past visits are listed.")
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When (ISO 8601, UTC); now by default.")] = None,
    removed: Annotated[bool, typer.Option("--removed", help="It left service, so its silence is no fault.")] = False,
    jsonl: options.Jsonl = False,
    database: options.Database = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Record maintenance on an instrument, or list what was recorded."""
    from aureole.settings import load_settings
    from streams.errors import SettingsError
    from streams.store import queries, writes
    from streams.store.database import Store
    from streams.store.records import Maintenance

    when = moment(at, "--at") or datetime.now(UTC).replace(microsecond=0)
    if note is None and (at or removed):
        raise typer.BadParameter("say what was done", param_hint="--note")
    if note is not None and instrument is None:
        raise typer.BadParameter("name the instrument that was maintained", param_hint="INSTRUMENT")
    names = [instrument] if instrument else []
    with Store(load_settings(settings_file, store={"database": database}).store.database, create=False) as store:
        if instrument is not None and not queries.instruments(store, [instrument]):
            raise SettingsError(f"{store.name} knows no instrument {instrument!r}")
        if instrument and note is not None:
            writes.record_maintenance(store, Maintenance(instrument, when, note, removed))
            say(f"Recorded for {instrument} at {when:%Y-%m-%d %H:%M} UTC. The running monitor takes it into account.")
        elif jsonl:
            print_jsonl(queries.maintenance(store, names))
        else:
            rows = [
                [visit.instrument, f"{visit.time:%Y-%m-%d %H:%M}", "removed" * visit.removed, visit.note]
                for visit in queries.maintenance(store, names)
            ]
            print(table([["instrument", "time (UTC)", "service", "note"], *rows]))
