"""Under the midnight Sun, readings on both sides of solar midnight bear on each other."""

from datetime import date, timedelta

from processors.kinds import KINDS
from processors.messages import Message, solar_time

_REACH = timedelta(hours=1)


def adjoining_day(message: Message) -> date | None:
    """The other solar day whose review needs this measurement. None unless solar midnight is near."""
    if not KINDS[message.kind].needs_whole_day:
        return None
    moment = solar_time(message.time, message.site.longitude)
    earlier, later = (moment - _REACH).date(), (moment + _REACH).date()
    if earlier == later:
        return None
    return later if earlier == moment.date() else earlier
