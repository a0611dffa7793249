"""The days that a report covers."""

import calendar
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

from processors.messages import EARLIEST_YEAR, LATEST_YEAR
from streams.errors import SettingsError

DAY = timedelta(days=1)
WEEK = 7 * DAY
_MOST_DAYS = 366


class Period(NamedTuple):
    first_day: date
    last_day: date  # included

    @property
    def days(self) -> list[date]:
        return [self.first_day + count * DAY for count in range((self.last_day - self.first_day).days + 1)]

    @property
    def start(self) -> datetime:
        return datetime.combine(self.first_day, time(), UTC)

    @property
    def end(self) -> datetime:
        return datetime.combine(self.last_day + DAY, time(), UTC)


def checked(first_day: date, last_day: date) -> Period:
    if first_day.year < EARLIEST_YEAR or last_day.year > LATEST_YEAR:
        raise SettingsError(f"a report must lie in the years {EARLIEST_YEAR} to {LATEST_YEAR}")
    if not 0 <= (last_day - first_day).days < _MOST_DAYS:
        raise SettingsError(f"a report covers 1 to {_MOST_DAYS} days, and ends no earlier than it starts")
    return Period(first_day, last_day)


def week(text: str, today: date) -> Period:
    """Monday to Sunday. `text` is one of its days, an ISO week such as 2025-W14, or "last"."""
    try:
        day = today - WEEK if text == "last" else date.fromisoformat(text)
        monday = day - day.weekday() * DAY
        return checked(monday, monday + WEEK - DAY)
    except (ValueError, OverflowError):
        raise SettingsError(f"{text!r} is no week like 2025-W14, 2025-04-01 or last") from None


def month(text: str, today: date) -> Period:
    """`text` is a month such as 2025-04, or "last"."""
    try:
        day = today.replace(day=1) - DAY if text == "last" else date.fromisoformat(f"{text}-01")
    except ValueError:
        raise SettingsError(f"{text!r} is no month like 2025-04 or last") from None
    return checked(day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1]))


def latest_days(newest_day: date | None, today: date) -> Period:
    """The last seven days or, where those have no data, the seven that end with the newest measurement."""
    last_day = newest_day if newest_day and newest_day <= today - WEEK else today
    return Period(last_day - WEEK + DAY, last_day)
