"""Names, times and findings as the page writes them."""

from datetime import UTC, datetime

from msgspec.structs import replace

from dashboards.plots.numbers import NOTHING, SHARE, number, suffix
from processors.health.fault_list import declared_fault
from processors.health.model import Episode
from processors.health.quantities import QUANTITIES
from processors.kinds import declared
from processors.messages import Site, east_deg
from processors.results import VERDICTS, Reason
from streams.instrument_state import STATE_TITLES
from streams.logbook.entries import Entry, headline
from streams.notices import tasks

STATE_NAMES: dict[str, str] = {
    **{str(state): title for state, title in STATE_TITLES.items()},
    **{verdict: verdict.capitalize() for verdict in VERDICTS},
}

_UNITS = {
    "_deg": "°",
    "_days": "days",
    "_nm": "nm",
    "_hpa": "hPa",
    "_sr": "sr",
    "_km": "km",
    "_min": "min",
    "_h": "h",
    "_s": "s",
    "_v": "V",
    "_c": "°C",
}
_SHARE_ENDINGS = ("_share", "_rate", "_loss")
_OF_THE_SIZE = ("limit", "uncertainty")
_HOUR_S, _DAY_S = 3600, 86_400
_DATE_SAYS_MORE_S = 45 * _DAY_S


def percent(share: float | None) -> str:
    return NOTHING if share is None else "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def quantity(value: float | None, name: str) -> str:
    """Angles and ratios have a fixed number of decimals, so that a column lines up."""
    unit = QUANTITIES[name].unit
    if value is None or unit not in ("°", "") or abs(value) >= 10:
        return number(value, unit)
    return f"{value:z.3f}".replace("-", "−") + suffix(unit)


def field(name: str, value: float, size_unit: str = "") -> tuple[str, str]:
    """A label and a value, from a field whose name carries its unit. A bare limit is that of the fault's size."""
    unit_name = next((one for one in _UNITS if name.endswith(one)), "")
    is_share = f"_{name}".endswith(_SHARE_ENDINGS) or (name in _OF_THE_SIZE and size_unit == SHARE)
    label = name.removesuffix(unit_name).replace("aod_", "optical depth ").replace("_", " ")
    return sentence(label), number(value, SHARE if is_share else _UNITS.get(unit_name, ""))


def found_against_limit(reason: Reason) -> str:
    """As in "Sky over aureole gain: 1.15, against a limit of 1.05." Empty for a reason with no value."""
    if reason.value is None:
        return ""
    about = declared(reason.code)
    found = f"{sentence(about.measure) or 'Found'}: {number(reason.value, about.unit)}"
    return f"{found}, against a limit of {number(reason.limit, about.unit)}." if reason.limit else f"{found}."


def fault_title(episode: Episode) -> str:
    return tasks.fault_title(episode.fault, episode.part)


def ending(episode: Episode) -> str:
    """Only a recovery is called "cleared"."""
    return tasks.ENDING_WORDS[episode.ended_by] if episode.ended_by else "ended"


def entry_title(entry: Entry) -> str:
    """The logbook's headline, with the fault's title in place of its name."""
    return headline(replace(entry, fault=entry.fault and declared_fault(entry.fault).title))


def place(site: Site) -> str:
    if site.latitude is None or site.longitude is None:
        return "No coordinates"
    longitude = east_deg(site.longitude)
    return f"{abs(site.latitude):.2f}° {'NS'[site.latitude < 0]}, {abs(longitude):.2f}° {'EW'[longitude < 0]}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def days(count: float) -> str:
    return "under a day" if count < 1 else f"about {counted(count, 'day')}"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def stamp(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"


def ago(moment: datetime) -> str:
    """The date itself, where that says more."""
    seconds = (datetime.now(UTC) - moment).total_seconds()
    if not -60 < seconds < _DATE_SAYS_MORE_S:
        return stamp(moment)
    if seconds >= 2 * _DAY_S:
        return f"{seconds // _DAY_S:.0f} days ago"
    if seconds >= _HOUR_S:
        return f"{seconds // _HOUR_S:.0f} h ago"
    return f"{seconds // 60:.0f} min ago" if seconds >= 60 else f"{max(seconds, 0):.0f} s ago"
