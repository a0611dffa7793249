"""`aureole prune`."""

from typing import Annotated

import typer

from aureole.cli import options
from aureole.cli.terminal import moment, say


def prune(
    before: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The first solar day to keep. Without it, store.retention_days is applied."),
    ] = None,
    database: options.Database = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Delete old measurements. Their drift, counts and faults stay."""
    from aureole.settings import load_settings
    from streams.monitor.retention import first_kept_day
    from streams.store import pruning
    from streams.store.database import Store

    chosen = moment(before, "--before")
    settings = load_settings(settings_file, store={"database": database}).store
    if chosen:
        first_kept = chosen.date()
    elif settings.retention_days:
        first_kept = first_kept_day(settings.retention_days)
    else:
        raise typer.BadParameter("name the first day to keep, or set store.retention_days", param_hint="--before")
    with Store(settings.database, create=False) as store:
        deleted = pruning.prune(store, first_kept) if chosen else sum(pruning.expire_in_steps(store, first_kept))
    say(f"Deleted {deleted:,} measurements from before {first_kept}.")
