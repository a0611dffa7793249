"""Addresses of the views.

Names travel in the query, where any text survives. Links are relative, so the page works under a proxy's prefix.
"""

import re
from collections.abc import Mapping
from datetime import date, datetime
from functools import lru_cache
from hashlib import blake2b
from urllib.parse import quote

from processors.health.model import Episode
from processors.results import Result

_PAGING = ("page", "limit")
_BY_TIME = ("before", "seen", *_PAGING)
_RANGE = ("site", "from", "to")
# The routes under `api/v1`, and what each takes.
ROUTE_PARAMETERS = {
    "instruments": ("q", "state", *_RANGE, *_PAGING),
    "instrument": ("instrument",),
    "days": ("instrument", *_RANGE, *_PAGING),
    "results": ("instrument", "kind", "verdict", "copies", "days", "order", *_RANGE, *_BY_TIME),
    "measurement": ("instrument", "kind", "time", "wavelength_nm"),
    "faults": ("instrument", "order", *_RANGE, *_BY_TIME),
    "logbook": ("instrument", "after", *_RANGE, *_PAGING),
    "dead-letters": _BY_TIME,
}

_OWN_ADDRESS = re.compile(r"(\./|[a-z-]+)(\?[\w%=&:.~+-]*)?", re.ASCII)


def link(view: str, query: Mapping[str, object] = {}, /, **more: object) -> str:
    """A value of None is left out."""
    given = [_parameter(name, _as_text(value)) for name, value in {**query, **more}.items() if value is not None]
    return (view or "./") + (f"?{'&'.join(given)}" if given else "")


def dates(first: date | None, last: date | None) -> dict[str, object]:
    return {"from": first, "to": last}


def link_to_measurement(result: Result) -> str:
    wavelength = result.wavelength_nm and repr(float(result.wavelength_nm)).removesuffix(".0")
    return link(
        "measurement", instrument=result.instrument, kind=result.kind, time=result.time, wavelength_nm=wavelength
    )


def link_to_episode(episode: Episode) -> str:
    """The instrument's view: as it is now for an open episode, and of those days for one that has ended."""
    if episode.cleared_at is None:
        return f"{link('instrument', instrument=episode.instrument)}#fault-{episode.fault}"
    days = dates((episode.began_at or episode.raised_at).date(), episode.cleared_at.date())
    return link("instrument", {"instrument": episode.instrument, **days})


def anchor_of_name(name: str) -> str:
    """An element's id, whatever the name holds."""
    return blake2b(name.encode(errors="replace"), digest_size=6).hexdigest()


def way_back(address: str | None) -> str:
    """Where a form returns to: the address if it is one of this page's, else the network."""
    return address if address and _OWN_ADDRESS.fullmatch(address) else "./"


@lru_cache(maxsize=1024)  # most repeat from link to link
def _parameter(name: str, text: str) -> str:
    return f"{quote(name, safe=':')}={quote(text, safe=':')}"


def _as_text(value: object) -> str:
    return value.isoformat().replace("+00:00", "Z") if isinstance(value, datetime) else str(value)
