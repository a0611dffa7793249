"""The commands that tend a database: `migrate`, `prune` and `forget`."""

import sys
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from aureole.cli import options
from aureole.cli.terminal import moment, progress, say, table

if TYPE_CHECKING:
    from streams.store.records import Instrument


def migrate(database: options.Database = None, settings_file: options.SettingsFile = None) -> None:
    """Bring a database to this version's format. It can be stopped at any moment, and goes on at the next start."""
    from aureole.settings import load_settings
    from streams.store.database import Store
    from streams.store.tables import REVISION

    settings = load_settings(settings_file, store={"database": database})
    with progress("Migrating") as advance:
        # Where there is no bar, the store logs its progress.
        store = Store(settings.store.database, create=False, on_migration=advance if sys.stderr.isatty() else None)
    store.close()
    say(f"{store.name} has the present format, {REVISION}.")


def prune(
    before: Annotated[
        str | None,
        Option(metavar="DATE", help="The first solar day to keep. Without it, store.retention_days is applied."),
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
        raise BadParameter("name the first day to keep, or set store.retention_days", param_hint="--before")
    with Store(settings.database, create=False) as store:
        deleted = pruning.prune(store, first_kept) if chosen else sum(pruning.expire_in_steps(store, first_kept))
    say(f"Deleted {deleted:,} measurements from before {first_kept}.")


def forget(
    instruments: Annotated[list[str] | None, Argument(metavar="INSTRUMENT...", help="Their exact names.")] = None,
    like: Annotated[str | None, Option(metavar="PATTERN", help="Names that match, as in 'test-*'.")] = None,
    fewer_than: Annotated[int | None, Option(metavar="N", min=1, help="Those with fewer measurements.")] = None,
    yes: Annotated[bool, Option("--yes", help="Delete them. Without it, they are only listed.")] = False,
    database: options.Database = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Delete stray instruments with their measurements and faults. Each must meet all the conditions given."""
    if not instruments and like is None and fewer_than is None:
        raise BadParameter("name the instruments, or give --like or --fewer-than", param_hint="INSTRUMENT...")

    from aureole.settings import load_settings
    from streams.errors import SettingsError
    from streams.store import forgetting, queries
    from streams.store.database import Store

    named = set(instruments or ())
    with Store(load_settings(settings_file, store={"database": database}).store.database, create=False) as store:
        known = queries.instruments(store, with_sky_map=False)
        if unknown := named - {one.instrument for one in known}:
            raise SettingsError(f"{store.name} knows no instrument {min(unknown)!r}")
        chosen = [
            one
            for one in known
            if (not named or one.instrument in named)
            and (like is None or fnmatchcase(one.instrument, like))
            and (fewer_than is None or one.tally.count() < fewer_than)
        ]
        if chosen:
            print(_listed(chosen))
        counts = f"instruments {len(chosen):,}, measurements {sum(one.tally.count() for one in chosen):,}"
        if yes:
            forgetting.forget(store, [one.instrument for one in chosen])
        say(f"Deleted: {counts}." if yes else f"Nothing was deleted. With --yes, these would go: {counts}.")


def _listed(chosen: list["Instrument"]) -> str:
    rows = [[one.instrument, one.site.name, one.tally.count(), f"{one.last_measured_at:%Y-%m-%d}"] for one in chosen]
    return table([["instrument", "site", "measurements", "last measured"], *rows], numeric={2})
