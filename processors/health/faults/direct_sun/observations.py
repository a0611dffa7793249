"""What direct-Sun readings tell these faults. Each observation rests only on the readings up to its time."""

from typing import Literal, NamedTuple

from processors.health.faults.direct_sun.trend import Depths
from processors.observations import Observation

Condition = Literal["sound", "unclear", "dead", "missing", "negative", "off_spectrum", "frozen", "differs"]


class SunDay(Observation, frozen=True):
    """The day's cloudless readings so far. It comes about once an hour, and more often at a low Sun."""

    depths: Depths
    is_last: bool  # of the day, as far as it is known


class ChannelState(NamedTuple):
    condition: Condition
    value: float | None = None  # the channel's typical depth or counts


class ChannelStates(Observation, frozen=True):
    """How each channel fared in several cloudless readings with a strong beam. It comes once a day."""

    began_s: int
    by_nm: dict[int, ChannelState]
    is_screened: bool  # by AERONET, which removes doubtful channels
