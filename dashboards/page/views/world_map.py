"""The network on a map. It is plain HTML over one picture of the land, and zooms by links."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fastapi import Response
from pydantic import Field

from dashboards.page import ranking
from dashboards.page.addresses import link
from dashboards.page.filters import Filters
from dashboards.page.rendering import PageRequest
from processors.messages import east_deg
from streams.instrument_state import InstrumentState
from streams.store import browsing

_ASPECT = 2.0  # the map's width over its height, as in the style sheet
_WORLD_DEG, _LEAST_HEIGHT_DEG = 180.0, 6.0  # closer in, the land's picture is only a blur
_MARGIN = 1.4
_PINS_ACROSS = 20  # pins nearer than this share of the width would cover each other on a phone
_MOST_STRETCH_LATITUDE_DEG = 60.0


class Frame(NamedTuple):
    """The part of the Earth that is shown, by its middle and its height."""

    latitude: float
    longitude: float
    height_deg: float

    @property
    def width_deg(self) -> float:
        """Wider away from the equator, so that the land keeps its shape."""
        narrowing = math.cos(math.radians(min(abs(self.latitude), _MOST_STRETCH_LATITUDE_DEG)))
        return min(_ASPECT * self.height_deg / narrowing, 2 * _WORLD_DEG)

    def place(self, latitude: float, longitude: float) -> tuple[float, float]:
        """From the left and from the top, as shares of the map."""
        return 0.5 + (longitude - self.longitude) / self.width_deg, 0.5 - (latitude - self.latitude) / self.height_deg

    def land(self) -> tuple[float, float, float, float]:
        """The left, top, width and height of the whole Earth's picture, as shares of the map."""
        return *self.place(90, -180), 2 * _WORLD_DEG / self.width_deg, _WORLD_DEG / self.height_deg

    def query(self) -> dict[str, object]:
        return {name: round(value, 2) for name, value in self._asdict().items()}


class Pin(NamedTuple):
    left: float
    top: float
    instruments: list[InstrumentState]  # worst first
    address: str = ""


class MapFilters(Filters):
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    height_deg: float | None = Field(default=None, ge=_LEAST_HEIGHT_DEG, le=_WORLD_DEG)

    def frame(self) -> Frame | None:
        if self.latitude is None or self.longitude is None or self.height_deg is None:
            return None
        return Frame(self.latitude, self.longitude, self.height_deg)


def view(request: PageRequest, filters: MapFilters) -> Response:
    sites = browsing.sites(request.store)
    filters = filters.among_sites(sites)
    matching = [
        one for one in ranking.present(request.store, request.settings, filters) if ranking.in_state(one, filters)
    ]
    placed = [one for one in matching if one.site.latitude is not None and one.site.longitude is not None]
    asked = filters.frame()
    frame = asked or _frame_around(placed)
    in_view = [one for one in placed if all(0 <= share <= 1 for share in frame.place(*_coordinates(one)))]
    return request.render(
        "map",
        simulated=any(one.simulated for one in matching),
        filters=filters,
        sites=sites,
        frame=frame,
        is_zoomed=asked is not None,
        pins=[pin._replace(address=_address(pin, frame, filters)) for pin in _pins(in_view, frame)],
        paged=filters.paged(in_view[filters.skip :]),
        total=len(in_view),
        states=list(dict.fromkeys(one.state for one in in_view)),
        unplaced=len(matching) - len(placed),
    )


def _frame_around(instruments: Sequence[InstrumentState]) -> Frame:
    if instruments:
        latitudes, longitudes = zip(*map(_coordinates, instruments), strict=True)
        middle = Frame((min(latitudes) + max(latitudes)) / 2, (min(longitudes) + max(longitudes)) / 2, 1.0)
        extent_deg = max(max(latitudes) - min(latitudes), (max(longitudes) - min(longitudes)) / middle.width_deg)
        height_deg = max(_MARGIN * extent_deg, _LEAST_HEIGHT_DEG)
        if height_deg < _WORLD_DEG / _MARGIN:
            return middle._replace(height_deg=height_deg)
    return Frame(0.0, 0.0, _WORLD_DEG)


def _pins(worst_first: Sequence[InstrumentState], frame: Frame) -> list[Pin]:
    """Instruments that would cover each other share the pin of the worst."""
    pins: list[Pin] = []
    for one in worst_first:
        left, top = frame.place(*_coordinates(one))
        near = (pin for pin in pins if math.hypot(pin.left - left, (pin.top - top) / _ASPECT) < 1 / _PINS_ACROSS)
        if shared := next(near, None):
            shared.instruments.append(one)
        else:
            pins.append(Pin(left, top, [one]))
    return pins


def _address(pin: Pin, frame: Frame, filters: Filters) -> str:
    """A pin opens its one instrument or its one site, or else zooms in for as long as that can part them."""
    worst = pin.instruments[0]
    if len(pin.instruments) == 1:
        return link("instrument", filters.dates(), instrument=worst.instrument)
    if all(one.site.name == worst.site.name for one in pin.instruments):
        return link("", filters.dates(), site=worst.site.name)
    if frame.height_deg <= _LEAST_HEIGHT_DEG:
        return "#list"
    return link("map", filters.query() | _frame_around(pin.instruments).query())


def _coordinates(one: InstrumentState) -> tuple[float, float]:
    return one.site.latitude or 0.0, east_deg(one.site.longitude)
