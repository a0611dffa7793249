"""What the register says that bears on one instrument's day."""

from datetime import date, timedelta

from processors.calibration.constants import registered_constants
from processors.rules import Rules

_DAY = timedelta(days=1)


def said_on(rules: Rules, instrument: str, site_name: str, day: date) -> tuple[object, ...]:
    """A value that changes when the register changes that day's results or faults, and not for other days' sake."""
    register = rules.register
    site = register.site_named(site_name)
    stays: set[str] = set()
    for utc_day in (day - _DAY, day, day + _DAY):  # deployments go by UTC, and a solar day overlaps its neighbours
        if own := register.deployment(instrument, utc_day):
            there = register.site_named(own.site)
            stays.add(repr((utc_day, there and there.site, own.filters, own.field_of_view_deg)))
        if site:
            stays.update(f"{utc_day} {one.instrument}" for one in register.deployments_at(site.name, utc_day))
    channels = {(one.wavelength_nm, one.detector or "") for one in register.calibrations_of(instrument)}
    constants = {
        channel: registered_constants(register, instrument, channel[0], day, channel[1]) for channel in sorted(channels)
    }
    is_old = [(one.age_years or 0) > register.old_after_years for one in constants.values()]
    return (
        site and site.site,
        register.weather_at(site_name, day),
        sorted(stays),
        list(constants.items()),
        any(is_old) and register.old_after_years,
    )
