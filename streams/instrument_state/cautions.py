"""Quantities that are past their limits or heading there, where no open fault accounts for it."""

from collections.abc import Mapping, Sequence

from msgspec import Struct

from processors.health.fault import Bounds
from processors.health.fault_list import declared_fault
from processors.health.model import Drift, Episode


class Caution(Struct):
    quantity: str
    level: float
    days_to_limit: float  # 0 once it is past


def cautions_of(
    drifts: Mapping[str, Drift], limits: Mapping[str, Bounds], faults: Sequence[Episode], notice_days: int
) -> list[Caution]:
    """The nearest to its limit first."""
    explained = explained_quantities(faults)
    found = []
    for name, drift in drifts.items():
        if name in explained or name not in limits:
            continue
        if beyond(drift.level, limits[name]):
            found.append(Caution(name, drift.level, 0.0))
        elif drift.days_to_limit is not None and drift.days_to_limit < notice_days:
            found.append(Caution(name, drift.level, drift.days_to_limit))
    return sorted(found, key=lambda caution: caution.days_to_limit)


def explained_quantities(faults: Sequence[Episode]) -> set[str]:
    """Those that these open faults push out of their ranges, so that a warning on them would say nothing new."""
    names = set()
    for episode in faults:
        fault = declared_fault(episode.fault)
        for shown in (fault, *map(declared_fault, fault.explains)):
            names |= {quantity.name for quantity in shown.quantities}
        if fault.causes_rejections:
            names.add("unexplained_rejection_rate")
    return names


def beyond(level: float, bounds: Bounds | None) -> bool:
    low, high = bounds or (None, None)
    return (low is not None and level < low) or (high is not None and level > high)
