"""Where each site lies, for the files that only name it."""

from collections.abc import Callable, Iterator

from processors.messages import Site
from streams.readers.stations import Stations

SiteFields = dict[str, str | float | None]


class Places:
    def __init__(self, stations: Stations, look_ahead: Callable[[], Iterator[Site]] = lambda: iter(())) -> None:
        """`look_ahead` gives the sites of files before their turn comes, going on from where it last stopped."""
        self.stations = stations
        self._look_ahead = look_ahead
        self._ahead: Iterator[Site] = iter(())
        self._known: dict[str, Site] = {}

    def learn(self, site: Site) -> None:
        if site.latitude is not None and site.longitude is not None:
            self._known[site.name.casefold()] = site

    def site_fields(self, name: str) -> SiteFields:
        """The `site` of a message that gives only this name: as the last file gave it, or else as the next will."""
        key = name.casefold()
        while key not in self._known and (coming := self._next_ahead()):
            if coming.name.casefold() not in self._known:
                self.learn(coming)
        site = self._known.get(key)
        if site is None:
            return {"name": name}
        place = {"latitude": site.latitude, "longitude": site.longitude, "elevation_m": site.elevation_m}
        return {"name": site.name, **place}

    def _next_ahead(self) -> Site | None:
        if (site := next(self._ahead, None)) is None:
            self._ahead = self._look_ahead()
            site = next(self._ahead, None)
        return site
