"""`aureole maintenance`."""

from typing import Annotated

import typer

from aureole.cli import options
from aureole.cli.logbook import write
from aureole.cli.logbook_reading import opened
from aureole.cli.terminal import moment, print_jsonl, table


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
    """Record a repair or a removal in the logbook, or list those recorded."""
    from streams.errors import SettingsError
    from streams.store import logbook, queries

    when = moment(at, "--at")
    if note is None and (at or removed):
        raise typer.BadParameter("say what was done", param_hint="--note")
    if note is not None and instrument is None:
        raise typer.BadParameter("name the instrument that was maintained", param_hint="INSTRUMENT")
    if note is not None:
        action = "send_away" if removed else "repair"
        write(settings_file, database, None, action=action, instrument=instrument, text=note, time=when)
        return
    with opened(settings_file, database) as (store, _):
        if instrument is not None and not queries.instruments(store, [instrument]):
            raise SettingsError(f"{store.name} knows no instrument {instrument!r}")
        visits = logbook.visits(store, [instrument] if instrument else [])
    if jsonl:
        print_jsonl(visits)
    else:
        rows = [[one.instrument, f"{one.time:%Y-%m-%d %H:%M}", "removed" * one.removed, one.note] for one in visits]
        print(table([["instrument", "time (UTC)", "service", "note"], *rows]))
