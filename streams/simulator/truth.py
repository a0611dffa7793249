"""What a diagnosis of the simulated network should find."""

import math
from datetime import date, datetime, timedelta

from msgspec import Struct

from streams.simulator.network import aerosol_of, random_source
from streams.simulator.schedule import solar_midnight
from streams.simulator.sky import CHANNELS_NM
from streams.simulator.stories import Station, Story, condition_on
from streams.simulator.triplets import TOP_COUNTS

_EVIDENT_ERROR_DEG = 0.18  # past the usual limit of 0.15° by twice the scatter of a sound instrument


class Truth(Struct, kw_only=True):
    """A time is None if the simulation ends before it."""

    instrument: str
    site: str
    story: Story
    fault: str | None
    began_at: datetime | None
    evident_at: datetime | None
    repaired_at: datetime | None
    calibration: dict[str, float]  # counts above the atmosphere at 1 AU, by channel in nm
    ssa: dict[str, float]  # of the site's aerosol, by channel in nm


def _fault(story: Story) -> str | None:
    match story:
        case "healthy" | "overcast":
            return None
        case "creep":
            return "quadrant"
        case _:
            return story


def truth_of(station: Station, start: date, days: int, seed: int) -> Truth:
    def moment(day: int | None) -> datetime | None:
        return None if day is None or day >= days else solar_midnight(station.site, start + timedelta(days=day))

    def is_evident(day: int) -> bool:
        error_deg = math.hypot(*condition_on(station, day, random_source(seed, station)).error_deg)
        return station.story != "creep" or error_deg >= _EVIDENT_ERROR_DEG

    began_at = None if station.story == "healthy" else moment(station.begins_day)
    fault = _fault(station.story) if began_at else None
    sensitivity = condition_on(station, 0, random_source(seed, station)).sensitivity
    albedos = aerosol_of(station, seed).ssa(CHANNELS_NM)
    return Truth(
        instrument=station.instrument,
        site=station.site.name,
        story=station.story,
        fault=fault,
        began_at=began_at,
        evident_at=moment(next(filter(is_evident, range(station.begins_day, days)), None)) if fault else None,
        repaired_at=moment(station.repaired_day),
        calibration={f"{nm:g}": round(counts * sensitivity, 1) for nm, counts in TOP_COUNTS.items()},
        ssa={f"{nm:g}": round(float(ssa), 4) for nm, ssa in zip(CHANNELS_NM, albedos, strict=True)},
    )
