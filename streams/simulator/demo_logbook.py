"""What the demo's operators have written in its logbook."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from streams.logbook.entries import Action, Entry, SeenFault
from streams.simulator.schedule import solar_midnight
from streams.simulator.stories import Station, Story

_AUTHOR = "Simulated operator"
_DAYS_TO_RESPOND = 5  # from a fault's onset; it has been raised by then
_ABOUT_THE_EPISODE: tuple[Action, ...] = ("acknowledge", "assign", "accept")


class _Response(NamedTuple):
    story: Story
    action: Action
    text: str
    assignee: str | None = None


_RESPONSES = (
    _Response("quadrant", "repair", "Cleaned the window of the Sun detector."),
    _Response("robot", "assign", "Please try the belts first.", assignee="Simulated site manager"),
    _Response("field_of_view", "acknowledge", "A new collimator is on its way."),
    _Response("obstruction", "accept", "The new water tower will stay. Its readings are masked."),
    _Response("light_loss", "note", "The site reports spiders on the roof. The next visit is on Monday."),
    _Response("battery", "acknowledge", "A new battery is ordered."),
)


def demo_entries(stations: Sequence[Station], start: date) -> list[Entry]:
    """Their ids are fixed, so that a restarted demo adds none twice."""
    by_story = {station.story: station for station in stations}
    return [_entry(number, one, by_story[one.story], start) for number, one in enumerate(_RESPONSES, 1)]


def _entry(number: int, response: _Response, station: Station, start: date) -> Entry:
    day = station.repaired_day or station.begins_day + _DAYS_TO_RESPOND
    time = solar_midnight(station.site, start + timedelta(days=day))
    seen = SeenFault(fault=response.story, site=station.site.name, as_of=time)
    return Entry(
        id=f"{number:012x}",
        instrument=station.instrument,
        action=response.action,
        author=_AUTHOR,
        time=time,
        written_at=time,
        text=response.text,
        fault=response.story,
        assignee=response.assignee,
        seen=(seen,) if response.action in _ABOUT_THE_EPISODE else (),
    )
