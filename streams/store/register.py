"""What a database can tell a draft of the register."""

from collections.abc import Iterator
from datetime import date

from processors.messages import Site
from streams.store import queries
from streams.store.database import Store


def sightings(store: Store) -> Iterator[tuple[str, date, Site]]:
    """Each instrument's days, with its site on each."""
    for one in queries.instruments(store):
        sites = {one.site.name: one.site}
        for day in list(queries.days(store, [one.instrument])):
            if day.site not in sites:
                sites[day.site] = _earlier_site(store, one.instrument, day.site)
            yield one.instrument, day.day, sites[day.site]


def _earlier_site(store: Store, instrument: str, name: str) -> Site:
    """With no coordinates where all its measurements are pruned."""
    there = queries.Selection(instruments=[instrument], site=name)
    places = [result.place for result in queries.results(store, there, newest_first=True, limit=1)]
    return places[0] if places else Site(name)
