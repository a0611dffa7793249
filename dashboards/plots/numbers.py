"""Numbers and limits as the page and the plots write them."""

from collections.abc import Mapping
from functools import lru_cache

from processors.health.fault import Bounds

Limits = Mapping[str, Bounds]  # by quantity

NOTHING = "–"
SHARE = "%"  # the unit of a share, which is stored from 0 to 1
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
