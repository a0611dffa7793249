"""The quantities that a deployment is watched by. Metrics, charts and panels follow from these."""

from typing import NamedTuple

from processors.health.fault import Bounds, Quantity
from processors.health.fault_list import FAULTS
from processors.rules import Rules

_RETRIEVED = "Retrieved at 440 nm"
_REJECTIONS = "Rejections"

# Those that are evidence for no fault. The others are declared with their faults.
_GENERAL = (
    Quantity(
        "parallelism_deg",
        "Visible against infrared pointing",
        "°",
        lambda rules: (None, rules.health.max_parallelism_deg),
    ),
    Quantity("rejection_rate", "Share of measurements rejected", "%", chart=_REJECTIONS, label="All"),
    Quantity(
        "unexplained_rejection_rate",
        "Share rejected for reasons other than weather",
        "%",
        limits=lambda rules: (None, rules.health.max_unexplained_rejection_rate),
        chart=_REJECTIONS,
        label="Not by weather",
        noisy=True,
    ),
    Quantity("aod_500", "Aerosol optical depth at 500 nm"),
    Quantity("angstrom_exponent", "Ångström exponent"),
    Quantity("ssa_440", "Single-scattering albedo at 440 nm", chart=_RETRIEVED, label="Single-scattering albedo"),
    Quantity("asymmetry_440", "Asymmetry parameter at 440 nm", chart=_RETRIEVED, label="Asymmetry"),
)

QUANTITIES = {
    one.name: one for listed in (*(fault.quantities for fault in FAULTS.values()), _GENERAL) for one in listed
}


class Chart(NamedTuple):
    """Quantities that are drawn together, day by day."""

    key: str  # the name of its first quantity
    title: str
    quantities: tuple[Quantity, ...]
    faults: tuple[str, ...]  # those that it is evidence for


def _charts() -> list[Chart]:
    by_title: dict[str, list[Quantity]] = {}
    for quantity in QUANTITIES.values():
        by_title.setdefault(quantity.chart or quantity.title, []).append(quantity)
    charts = []
    for title, drawn in by_title.items():
        names = {quantity.name for quantity in drawn}
        faults = [fault.name for fault in FAULTS.values() if any(one.name in names for one in fault.quantities)]
        charts.append(Chart(drawn[0].name, title, tuple(drawn), tuple(faults)))
    return charts


CHARTS = _charts()


def limits(rules: Rules) -> dict[str, Bounds]:
    """The lowest and highest healthy value of each quantity that has a limit."""
    return {name: quantity.limits(rules) for name, quantity in QUANTITIES.items() if quantity.limits}
