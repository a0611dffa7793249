"""`aureole migrate`."""

import sys

from aureole.cli import options
from aureole.cli.terminal import progress, say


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
