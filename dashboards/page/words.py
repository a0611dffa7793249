"""Names and numbers as the page writes them."""

from datetime import UTC, datetime
from functools import partial

from processors.health.quantities import QUANTITIES
from processors.messages import Site

NOTHING = "–"

KIND_NAMES = {
    "almucantar": "Almucantar",
    "principal_plane": "Principal plane",
    "cross": "Cross",
    "matrix": "Matrix",
    "direct_sun": "Direct Sun",
}
STATE_NAMES = {
    "faulty": "Faulty",
    "watch": "Watch",
    "not_evaluated": "Not evaluated",
    "partly_evaluated": "Partly evaluated",
    "no_fault": "No fault raised",
    "healthy": "Healthy",
    "removed": "Out of service",
    "clear": "Clear",
    "partial": "Partial",
    "rejected": "Rejected",
}
FAULT_NAMES = {
    "robot": "Play in the robot",
    "quadrant": "Pointing off the Sun",
    "gain_mismatch": "Gains disagree",
    "obstruction": "Sky obstructed",
    "field_of_view": "Field of view changed",
    "silent": "Gone silent",
}
CHECK_NAMES = {
    "robot": "Robot",
    "quadrant": "Pointing",
    "gain_mismatch": "Gains",
    "obstruction": "Open sky",
    "field_of_view": "Field of view",
}
ENDINGS = {"recovery": "recovered", "move": "moved to another site", "removal": "taken out of service"}

_UNITS = {"_deg": "°", "_days": " days", "_nm": " nm", "_hpa": " hPa", "_sr": " sr", "_s": " s"}


def number(value: float | None, unit: str = "") -> str:
    if value is None:
        return NOTHING
    if isinstance(value, int) or abs(value) >= 1000:
        text = f"{value:,.0f}" if abs(value) < 1e12 else f"{value:.3g}"
    else:
        text = f"{round(value, 3) + 0.0 if unit == '°' else value:.4g}"
    return text.replace("-", "−") + unit


def percent(share: float | None) -> str:
    return NOTHING if share is None else "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def quantity(value: float | None, name: str) -> str:
    """With a fixed number of decimals, so that a column lines up."""
    if value is None or name.endswith("_rate"):
        return percent(value)
    text = f"{value:z.3f}".replace("-", "−") if abs(value) < 1000 else number(value)
    return text + QUANTITIES[name].unit


def field(name: str, value: object) -> tuple[str, str]:
    """A label and a value, from a field whose name carries its unit."""
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    label = name.removesuffix(suffix).replace("_", " ").capitalize()
    if isinstance(value, bool):
        return label, "yes" if value else "no"
    return label, number(value, _UNITS.get(suffix, "")) if isinstance(value, int | float | None) else str(value)


def healthy_range(bounds: tuple[float | None, float | None] | None, name: str) -> str:
    show = percent if name.endswith("_rate") else partial(number, unit=QUANTITIES[name].unit)
    low, high = bounds or (None, None)
    if low is None:
        return NOTHING if high is None else f"up to {show(high)}"
    return f"from {show(low)}" if high is None else f"{show(low)} to {show(high)}"


def place(site: Site) -> str:
    if site.latitude is None or site.longitude is None:
        return "No coordinates"
    east_deg = (site.longitude + 180) % 360 - 180
    return f"{abs(site.latitude):.2f}° {'NS'[site.latitude < 0]}, {abs(east_deg):.2f}° {'EW'[east_deg < 0]}"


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
    if not -60 < seconds < 45 * 86_400:
        return stamp(moment)
    if seconds >= 2 * 86_400:
        return f"{seconds // 86_400:.0f} days ago"
    if seconds >= 3600:
        return f"{seconds // 3600:.0f} h ago"
    return f"{seconds // 60:.0f} min ago" if seconds >= 60 else f"{max(seconds, 0):.0f} s ago"
