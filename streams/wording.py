"""Numbers, limits and faults in the words that the page, the plots, the report and the mail share."""

from collections.abc import Mapping
from functools import lru_cache

from processors.health.fault import Bounds
from processors.health.fault_list import declared_fault
from processors.health.model import Ending
from processors.health.quantities import QUANTITIES

Limits = Mapping[str, Bounds]  # by quantity

NOTHING = "–"
SHARE = "%"  # the unit of a share, which is stored from 0 to 1
# Only a recovery is called "cleared".
ENDING_WORDS: dict[Ending, str] = {
    "recovery": "cleared",
    "move": "ended by a move",
    "removal": "ended by a removal",
    "replacement": "ended by a replacement",
}
_TOUCHING_UNITS = ("°", "%", "×")


@lru_cache(maxsize=4096, typed=True)  # angles, counts and limits repeat throughout a page
def number(value: float | None, unit: str = "") -> str:
    """Four significant digits at most, with the unit."""
    if value is None:
        return NOTHING
    if unit == SHARE:
        text = f"{100 * value:z.3g}" if abs(value) < 10 else number(100 * value)
    elif unit.strip() == "nm":
        text = f"{value:.5g}"
    elif isinstance(value, int) or abs(value) >= 1000:
        text = f"{value:,.0f}" if abs(value) < 1e12 else f"{value:.3g}"
    else:
        text = f"{round(value, 3) if unit == '°' else value:z.4g}"
    return text.replace("-", "−") + suffix(unit)


def suffix(unit: str) -> str:
    """The unit as it follows a number."""
    return unit if not unit or unit in _TOUCHING_UNITS else f" {unit.strip()}"


def healthy_range(bounds: Bounds | None, unit: str) -> str:
    low, high = bounds or (None, None)
    if low is None:
        return NOTHING if high is None else f"up to {number(high, unit)}"
    if high is None:
        return f"from {number(low, unit)}"
    return f"±{number(high, unit)}" if low == -high else f"{number(low, unit)} to {number(high, unit)}"


def quantity(value: float | None, name: str) -> str:
    """Angles and ratios have a fixed number of decimals, so that a column lines up."""
    unit = QUANTITIES[name].unit
    if value is None or unit not in ("°", "") or abs(value) >= 10:
        return number(value, unit)
    return f"{value:z.3f}".replace("-", "−") + suffix(unit)


def percent(share: float | None) -> str:
    return NOTHING if share is None else "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def counted(count: float, noun: str) -> str:
    plural = f"{noun[:-1]}ies" if noun.endswith("ry") else f"{noun}s"
    return f"{count:,.0f} {noun if round(count) == 1 else plural}"


def days(count: float) -> str:
    return "under a day" if count < 1 else f"about {counted(count, 'day')}"


def lowered(title: str) -> str:
    """For the middle of a sentence."""
    return title[:1].lower() + title[1:]


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def fault_title(fault: str, part: str | None = None) -> str:
    title = declared_fault(fault).title
    return f"{title} ({part})" if part else title
