"""What `aureole doctor` can tell of the database."""

from streams.errors import UnavailableError
from streams.monitor.adoption import Adoption
from streams.settings import Settings
from streams.store import facts, sqlite
from streams.store.database import Store
from streams.store.readiness import check_ready


def problems(store: Store, settings: Settings) -> list[str]:
    """Each says what to change. An encoding that cannot hold every name is refused when the store is opened."""
    with store.reading() as connection:
        if damage := store.is_sqlite and sqlite.damage(connection):
            return [f"{store.name} is damaged ({damage}): stop all that uses it, and restore a backup"]
    found = []
    try:
        check_ready(store)
    except UnavailableError as error:
        found.append(str(error))
    with store.reading() as connection:
        adopted = facts.read(connection, facts.RULES_DIGEST)
    if adopted not in (None, Adoption(settings.rules).digest):
        found.append(
            f"the process that last started on {store.name} had other settings than these, or another version: "
            "start every process with one version and one settings file"
        )
    return found
