"""Names, times and findings as the page writes them."""

from datetime import UTC, datetime

from processors.health.model import Episode
from processors.kinds import declared
from processors.messages import Site, east_deg
from processors.results import VERDICTS, Reason
from streams import wording
from streams.instrument_state import STATE_TITLES
from streams.wording import SHARE, number, sentence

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
    channel = f" at {number(reason.wavelength_nm, 'nm')}" if reason.wavelength_nm else ""
    found = f"{sentence(about.measure) or 'Found'}{channel}: {number(reason.value, about.unit)}"
    return f"{found}, against a limit of {number(reason.limit, about.unit)}." if reason.limit else f"{found}."


def fault_title(episode: Episode) -> str:
    return wording.fault_title(episode.fault, episode.part)


def place(site: Site) -> str:
    if site.latitude is None or site.longitude is None:
        return "No coordinates"
    longitude = east_deg(site.longitude)
    return f"{abs(site.latitude):.2f}° {'NS'[site.latitude < 0]}, {abs(longitude):.2f}° {'EW'[longitude < 0]}"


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
