"""`aureole forget`."""

from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from aureole.cli import options
from aureole.cli.terminal import say, table

if TYPE_CHECKING:
    from streams.store.records import Instrument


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
