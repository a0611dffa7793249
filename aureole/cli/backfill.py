"""`aureole backfill`."""

from pathlib import Path
from typing import Annotated

import typer

from aureole.cli import options
from aureole.cli.terminal import moment, progress, say


def backfill(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Prometheus's data folder, or one to copy from.")],
    instruments: options.Instruments = None,
    since: options.Since = None,
    until: options.Until = None,
    database: options.Database = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Put the stored history into Prometheus, at its measurement time. Needs promtool."""
    from aureole.settings import load_settings
    from streams.metrics.backfill import backfill as fill
    from streams.monitor.stored_rules import with_stored_rules
    from streams.store.database import Store
    from streams.store.queries import Selection

    chosen = Selection(instruments=instruments or (), since=moment(since, "--since"), until=moment(until, "--until"))
    if chosen.since and chosen.until and chosen.since >= chosen.until:
        raise typer.BadParameter("must lie before --until", param_hint="--since")
    settings = load_settings(settings_file, store={"database": database})
    with Store(settings.store.database, create=False) as store, progress("Backfilling") as advance:
        done = fill(store, with_stored_rules(settings, store), chosen, folder, advance)
    if not done.samples:
        say("Nothing to backfill: the store has no such history, the last three hours aside.")
        return
    say(f"Wrote {done.samples:,} samples in {done.blocks} {'block' if done.blocks == 1 else 'blocks'} to {folder}.")
    say(f"Prometheus deletes them unless --storage.tsdb.retention.time is well over {done.retention_days}d.")
