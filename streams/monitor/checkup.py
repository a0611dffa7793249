"""What `aureole doctor` can tell of the database."""

from streams.errors import UnavailableError
from streams.settings import Settings
from streams.store import facts, sqlite
from streams.store.database import Store
from streams.store.readiness import check_ready
from streams.store.rules import digest_of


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
        stored_digest = facts.read(connection, facts.RULES_DIGEST)
    if settings.file and stored_digest not in (None, digest_of(settings.rules)):
        found.append(
            f"the results in {store.name} follow other settings than these, or another version: "
            "start the monitor or the workers anew, all with one version and one settings file"
        )
    return found
