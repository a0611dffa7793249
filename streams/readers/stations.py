"""Whose a file is, where it names no site: by its header's number and place, and by the folder that holds it."""

import os
import re
from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache, partial
from itertools import pairwise, takewhile
from operator import is_not
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from processors.messages import MAX_NAME_LENGTH, Message, Site
from processors.sites import DISTANT_KM, NEARBY_KM, distance_km, lies_elsewhere, named_by_place, numbered_at
from streams.readers.names import UNKNOWN_SITE, display_name, is_pipe

Folders = tuple[str, ...]  # the nearest first

_ARCHIVE_ENDINGS = re.compile(r"(?:\.(?:zip|tar|tgz|gz|bz2|xz|zst)){1,3}$", re.IGNORECASE)
_MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|march|mar|apr(?:il)?|may|june?|july?|aug(?:ust)?|"
    "(?:sep|sept|nov|dec)(?:ember)?|oct(?:ober)?"
)
_DATE = rf"(?:19|20)\d\d(?:[-_]?\d\d){{0,2}}|{_MONTH}"
_FORMAT = r"k[78]|nsu|alr|all|alm|pp1|sta|ssk|raw|ascii|csv|txt|export(?:s|ed)?|cross(?:es)?|matri(?:x|ces)"
_STAGE = (
    "done|old|new|archived?|archives|processed|imported|loaded|read|sent|finished|checked|"
    "backups?|bak|copy|corrected|originals?"
)
_SORTING_WORD = rf"(?:{_DATE}|{_FORMAT}|{_STAGE})"
# A folder that only sorts one station's files, by date, by format or by what has been done with them.
_SORTS_FILES = re.compile(rf"_?{_SORTING_WORD}(?:[-_. ]?(?:{_SORTING_WORD}|data|files)){{0,2}}", re.IGNORECASE)
_YEAR = re.compile(r"(?:19|20)\d\d")
_MONTH_OR_DAY = re.compile(r"\d{1,3}")
# A name that any station's folder may have. It stands until a second folder has it too.
_VAGUE = re.compile(r"data|files|in|inbox|incoming|out|outbox|(?:up|down)loads?|ftp|cimel|photometer", re.IGNORECASE)

_SHORTEST_MOVE_S = 3 * 3600  # to take an instrument down, carry it to a distant place and set it up
_FEWEST_TURNS = 3  # within one folder, a corrected header makes one and a corrupt header two
_REMEMBERED_TIMES = 100
_REMEMBERED_NUMBERS = 2000  # more than any network has at work at once


class AmbiguousError(Exception):
    """The file may be any of several stations'."""


class Sighting(NamedTuple):
    """What a file's first bytes say of its station. An export says nothing."""

    number: str = ""
    latitude: float | None = None
    longitude: float | None = None
    time: datetime | None = None  # of its newest record


class Station(Struct, eq=False):
    """One number at one place, in one folder. One that names its own site has no folders."""

    folders: Folders
    number: str
    place: Site
    times_s: list[int]  # in order, each once; a set of an archive's would take twice the memory
    site: str = ""  # once given, it stays
    shares_number: bool = False

    def __post_init__(self) -> None:
        self.times_s.sort()

    def saw(self, time_s: int) -> bool:
        """Whether that time is new."""
        place = bisect_left(self.times_s, time_s)
        is_new = self.times_s[place : place + 1] != [time_s]
        if is_new:
            self.times_s.insert(place, time_s)
        return is_new

    @property
    def instrument(self) -> str:
        """The site's name stands in for a missing number."""
        return numbered_at(self.number, self.site) if self.shares_number else self.number or self.site

    @property
    def is_located(self) -> bool:
        return self.place.latitude is not None


class NamedStations:
    """Those whose messages state a number and a site, whatever file they came in."""

    def __init__(self, known: Iterable[Station]) -> None:
        self._by_number: OrderedDict[str, dict[str, Station]] = OrderedDict()  # then by site, in order of arrival
        for station in known:
            self._by_number.setdefault(station.number, {})[station.site] = station

    def __iter__(self) -> Iterator[Station]:
        return (station for by_site in self._by_number.values() for station in by_site.values())

    def tell_apart(self, messages: Sequence[Message]) -> None:
        """A station that measures at the same time as a distant, earlier one of its number adds its site to that."""
        stations = list(map(self._see, messages))
        for station in {one for one in stations if len(self._by_number[one.number]) > 1}:
            earlier = takewhile(partial(is_not, station), self._by_number[station.number].values())
            station.shares_number = station.shares_number or any(
                lies_elsewhere(station.place, one.place) and not set(station.times_s).isdisjoint(one.times_s)
                for one in earlier
            )
        for message, station in zip(messages, stations, strict=True):
            if station.shares_number:
                message.instrument = station.instrument
        while len(self._by_number) > _REMEMBERED_NUMBERS:
            self._by_number.popitem(last=False)

    def _see(self, message: Message) -> Station:
        by_site, site = self._by_number.setdefault(message.instrument, {}), message.site
        station = by_site.get(site.name)
        if station is None:
            station = by_site[site.name] = Station((), message.instrument, site, [], site.name)
        station.saw(int(message.time.timestamp()) // _SHORTEST_MOVE_S * _SHORTEST_MOVE_S)
        return station


class Stations:
    def __init__(self, known: Iterable[Station] = (), look_ahead: Callable[[], None] = lambda: None) -> None:
        """`look_ahead` has `see` called for the files that are yet to be read."""
        known = list(known)
        self._all = [one for one in known if one.folders]
        self.named = NamedStations(one for one in known if not one.folders)
        self._look_ahead = look_ahead
        self._has_new_times = False
        self._homes: dict[Path, str] = {}

    def to_remember(self) -> list[Station]:
        everyone = [*self._all, *self.named]
        for station in everyone:
            del station.times_s[:-_REMEMBERED_TIMES]
        return [station for station in everyone if station.site]

    def moved(self, file_name: str, home: str) -> None:
        """A file that has only been put away in a subfolder of its station's stays that station's."""
        here, there = folders_of(file_name), folders_of(home)
        if len(here) > len(there) and here[-len(there) :] == there:
            self._homes[Path(file_name).absolute()] = home

    def home_of(self, file_name: str) -> str:
        """Where a file lay before it was put away, if it was."""
        return self._homes.get(Path(file_name).absolute(), "") if self._homes else ""

    def see(self, file_name: str, sighting: Sighting) -> Station:
        folders = folders_of(self.home_of(file_name) or file_name)
        place = Site(folders[0], sighting.latitude, sighting.longitude)
        alike = (one for one in self._all if (one.folders, one.number) == (folders, sighting.number))
        station = next((one for one in alike if _is_one_place(one.place, place)), None)
        if station is None:
            self._all.append(station := Station(folders, sighting.number, place, []))
        if sighting.time and station.saw(int(sighting.time.timestamp())):
            self._has_new_times = True
        return station

    def of(self, file_name: str, sighting: Sighting | None = None) -> Station:
        """Raises `AmbiguousError` for a file with no place, in a folder that several sites share."""
        self._look_ahead()
        station = self.see(file_name, sighting or Sighting())
        self._name_the_new()
        if station.is_located:
            return station
        located = [one for one in self._all if one.is_located and one.folders == station.folders]
        # An export states no number. Beside the files of one instrument alone, it was made from those.
        numbers = {station.number} if station.number else {one.number for one in located}
        own = [one for one in located if numbers == {one.number}]
        sites = sorted({one.site for one in own or located})
        if len(sites) > 1:
            raise AmbiguousError(
                f"it gives no place, and its folder holds the files of {len(sites)} sites ({', '.join(sites)}); "
                "move it to a folder that has its site's name"
            )
        if sites and not own:
            station.site = sites[0]
        return own[0] if own else station

    def _name_the_new(self) -> None:
        """The earliest first, so that a later arrival changes no name that was given."""
        new = sorted((one for one in self._all if not one.site), key=lambda one: min(one.times_s, default=0))
        for station in new:
            station.site = self._site_name(station)
        for place, station in enumerate(self._all if self._has_new_times else ()):
            others = self._all if station in new else self._all[:place]
            same_number = (one for one in others if station.number and one.number == station.number)
            station.shares_number |= any(_are_distant(station, one) and _overlap(station, one) for one in same_number)
        self._has_new_times = False

    def _site_name(self, station: Station) -> str:
        rivals = [one for one in self._all if _are_two_sites(station, one)]
        namesakes = [one.folders for one in rivals if one.folders != station.folders]
        name = _telling_folder(station.folders, [one for one in namesakes if one[0] == station.folders[0]])
        for other in self._all:
            if other.site and other.is_located and other.folders == station.folders and other not in rivals:
                return other.site
        is_taken = station.is_located and any(one.site == name and one.is_located for one in rivals)
        return named_by_place(name, station.place) if is_taken else name


def folders_of(file_name: str) -> Folders:
    """The folders and archives around a file that may name its site."""
    if is_pipe(file_name):
        return (UNKNOWN_SITE,)
    path = Path(os.path.normpath(Path(file_name).absolute()))
    folder = path.parent
    only_wraps_the_file = folder.name != path.name == _ARCHIVE_ENDINGS.sub("", folder.name)
    return _naming_folders(folder.parent if only_wraps_the_file else folder)


@lru_cache(maxsize=1024)
def _naming_folders(folder: Path) -> Folders:
    parts = [_ARCHIVE_ENDINGS.sub("", display_name(part))[:MAX_NAME_LENGTH] for part in folder.parts[1:]]
    names: list[str] = []
    within_a_year = False
    for name in filter(None, parts):
        is_month_or_day = within_a_year and _MONTH_OR_DAY.fullmatch(name) is not None
        within_a_year = is_month_or_day or _YEAR.match(name) is not None
        if not (is_month_or_day or _SORTS_FILES.fullmatch(name) or names[-1:] == [name]):
            names.append(name)
    return tuple(reversed(names)) or (parts[-1] if parts and parts[-1] else UNKNOWN_SITE,)


def _telling_folder(own: Folders, others: list[Folders]) -> str:
    """The nearest folder whose name none of the others has at that level."""
    for level, name in enumerate(own):
        if all(other[level : level + 1] != (name,) for other in others):
            return name
    return own[0]


def _is_one_place(one: Site, other: Site) -> bool:
    """For the headers of one instrument in one folder."""
    return (one.latitude is None) == (other.latitude is None) and not lies_elsewhere(one, other)


def _are_distant(one: Station, other: Station) -> bool:
    return (distance_km(one.place, other.place) or 0.0) > DISTANT_KM


def _are_two_sites(one: Station, other: Station) -> bool:
    apart_km = distance_km(one.place, other.place)
    if apart_km is None:
        return one.folders != other.folders and _VAGUE.fullmatch(one.folders[0]) is not None
    return apart_km > DISTANT_KM or (apart_km > NEARBY_KM and _overlap(one, other))


def _overlap(one: Station, other: Station) -> bool:
    """Whether the two measured by turns, as one instrument that moved cannot."""
    moments = sorted([(time_s, 0) for time_s in one.times_s] + [(time_s, 1) for time_s in other.times_s])
    gaps_s = [later_s - earlier_s for (earlier_s, this), (later_s, that) in pairwise(moments) if this != that]
    too_short_s = [gap_s for gap_s in gaps_s if gap_s < _SHORTEST_MOVE_S]
    return len(too_short_s) >= _FEWEST_TURNS or (one.folders != other.folders and any(too_short_s))
