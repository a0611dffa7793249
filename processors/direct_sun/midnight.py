"""Under the midnight Sun, readings on both sides of solar midnight bear on each other."""

from datetime import date, timedelta

from processors.messages import Message
from processors.results import Result

_REACH = timedelta(hours=1)


def adjoining_day(measurement: Message | Result) -> date | None:
    """The other solar day whose review needs this direct-Sun reading. None unless solar midnight is near."""
    if measurement.kind != "direct_sun":
        return None
    longitude = measurement.site.longitude if isinstance(measurement, Message) else measurement.longitude
    east_deg = ((longitude or 0.0) + 180) % 360 - 180
    solar_time = measurement.time + timedelta(hours=east_deg / 15)
    earlier, later = (solar_time - _REACH).date(), (solar_time + _REACH).date()
    if earlier == later:
        return None
    return later if earlier == solar_time.date() else earlier
