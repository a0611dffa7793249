"""Finds which instrument stood where, and when, as a start for the register."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from msgspec.structs import replace

from processors.messages import Message, Site
from processors.register import Deployment, Register, RegisteredSite
from processors.sites import lies_elsewhere, named_by_place, same_site


@dataclass
class Survey:
    kinds: Counter[str] = field(default_factory=Counter)
    # The wavelength and detector of the channels of each instrument that sends raw counts.
    raw_channels: dict[str, set[tuple[float, str]]] = field(default_factory=lambda: defaultdict(set))
    _sightings: dict[str, dict[date, Counter[Site]]] = field(default_factory=lambda: defaultdict(dict))

    def add(self, message: Message) -> None:
        self.kinds[message.kind] += 1
        self.saw(message.instrument, message.time.date(), message.site)
        for channel in getattr(message, "channels", ()):
            if channel.signal and channel.aod is None:
                self.raw_channels[message.instrument].add((channel.wavelength_nm, channel.detector or ""))

    def saw(self, instrument: str, day: date, site: Site) -> None:
        self._sightings[instrument].setdefault(day, Counter())[site] += 1

    def days_of(self, instrument: str) -> list[date]:
        return sorted(self._sightings[instrument])

    def register(self) -> Register:
        """The sites, with the commonest name and coordinates of each, and every instrument's stays."""
        stated: Counter[Site] = Counter()
        for days in self._sightings.values():
            for seen in days.values():
                stated.update(seen)
        told_apart = _told_apart(stated)
        sites = [_registered(alike) for alike in _places(Counter({told_apart[one]: stated[one] for one in stated}))]
        name_of = {name: site.name for site in sites for name in (site.name, *site.other_names)}
        site_of = {site: name_of[told_apart[site].name] for site in stated}
        stays = [stay for instrument in sorted(self._sightings) for stay in self._stays(instrument, site_of)]
        stays = [stay for stay in stays if not _repeats_a_numbered_stay(stay, stays, name_of)]
        return Register(sites=tuple(sites), deployments=tuple(_left_open(stay, stays) for stay in stays))

    def _stays(self, instrument: str, site_of: dict[Site, str]) -> list[Deployment]:
        sightings = self._sightings[instrument]
        stays = []
        for site, run in groupby(sorted(sightings), lambda day: site_of[sightings[day].most_common(1)[0][0]]):
            days = list(run)
            stays.append(Deployment(instrument, site, since=days[0], until=days[-1]))
        return stays


def _told_apart(stated: Counter[Site]) -> dict[Site, Site]:
    """The commonest place of a name keeps it. One that lies elsewhere adds its coordinates, as the register does."""
    commonest: dict[str, Site] = {}
    for site, _ in stated.most_common():
        if site.latitude is not None:
            commonest.setdefault(site.name, site)
    distant = (site for site in stated if lies_elsewhere(site, commonest.get(site.name, site)))
    return {site: site for site in stated} | {
        site: replace(site, name=named_by_place(site.name, site)) for site in distant
    }


def _places(stated: Counter[Site]) -> list[list[Site]]:
    """The sites that are one place, the commonest first. A site can join two groups, by its name and its place."""
    places: list[list[Site]] = []
    for site, _ in stated.most_common():
        joined = [place for place in places if any(same_site(site, other) for other in place)]
        places = [place for place in places if place not in joined]
        places.append([*(other for place in joined for other in place), site])
    ranked = [sorted(place, key=lambda site: -stated[site]) for place in places]
    return sorted(ranked, key=lambda place: place[0].name)


def _registered(alike: list[Site]) -> RegisteredSite:
    name, *other_names = dict.fromkeys(site.name for site in alike)
    located = next((site for site in alike if site.latitude is not None and site.longitude is not None), Site(name))
    elevation_m = next((site.elevation_m for site in alike if site.elevation_m is not None), None)
    return RegisteredSite(name, located.latitude, located.longitude, elevation_m, tuple(other_names))


def _repeats_a_numbered_stay(stay: Deployment, stays: list[Deployment], name_of: dict[str, str]) -> bool:
    """Files with no instrument number use the site's name. The register gives them the number that others state."""
    if stay.instrument not in name_of:
        return False
    numbered = [other for other in stays if other.site == stay.site and other.instrument not in name_of]
    return any(other.covers(stay.since or date.min) and other.covers(stay.until or date.max) for other in numbered)


def _left_open(stay: Deployment, stays: list[Deployment]) -> Deployment:
    """A stay has ended only if the instrument went elsewhere, or another one came after it."""
    later = (other for other in stays if (other.since or date.min) > (stay.until or date.max))
    has_ended = any(other.instrument == stay.instrument or other.site == stay.site for other in later)
    return stay if has_ended else Deployment(stay.instrument, stay.site, since=stay.since)
