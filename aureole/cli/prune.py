"""`aureole prune`."""

from typing import Annotated

import typer

from aureole.cli import options
from aureole.cli.terminal import moment, say


def prune(
    before: Annotated[str, typer.Option(metavar="DATE", help="The first solar day to keep.")],
    database: options.Database = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Delete old measurements. Their drift, counts and faults stay."""
    from aureole.settings import load_settings
    from streams.store import pruning
    from streams.store.database import Store

    first_kept = moment(before, "--before")
    assert first_kept is not None
    with Store(load_settings(settings_file, store={"database": database}).store.database, create=False) as store:
        say(f"Deleted {pruning.prune(store, first_kept.date()):,} measurements from before {first_kept:%Y-%m-%d}.")
