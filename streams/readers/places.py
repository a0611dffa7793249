"""Where each site lies, for the files that only name it."""

from collections.abc import Callable, Iterator

from processors.messages import Site


class Places:
    def __init__(self, look_ahead: Callable[[], Iterator[list[Site]]] | None = None) -> None:
        """`look_ahead` gives each file's sites before its turn comes, going on from where it last stopped."""
        self._look_ahead = look_ahead
        self._known: dict[str, Site] = {}

    def learn(self, site: Site) -> None:
        if site.latitude is not None and site.longitude is not None:
            self._known[site.name.casefold()] = site

    def find(self, name: str) -> Site | None:
        """The site as the last file with its coordinates gave it, or else as the next one will."""
        key = name.casefold()
        if key not in self._known and self._look_ahead:
            for sites in self._look_ahead():
                for site in sites:
                    if site.name.casefold() not in self._known:
                        self.learn(site)
                if key in self._known:
                    break
        return self._known.get(key)


def site_fields(name: str, places: Places | None) -> dict[str, str | float | None]:
    """The `site` of a message that gives only this name."""
    site = places.find(name) if places else None
    if site is None:
        return {"name": name}
    return {"name": site.name, "latitude": site.latitude, "longitude": site.longitude, "elevation_m": site.elevation_m}
