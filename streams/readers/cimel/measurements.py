"""A record's counts, in the instrument's order, to a message. K7 files and ASCII exports share this."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct

from streams.codec import Received, build_message
from streams.errors import BadInput
from streams.readers.cimel.heads import Head

Counts = Sequence[float | None]

# A half begins with the Sun itself, at the Sun's gain. Then it runs outward.
HALF_AUREOLE_DEG = (3, 3.5, 4, 5, 6)
HALF_SKY_DEG = (6, 7, 8, 10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 120, 140, 160, 180)
HALF_COUNTS = 1 + len(HALF_AUREOLE_DEG) + len(HALF_SKY_DEG)
# The right half runs counter-clockwise. Only then does an obstruction at Tianjin keep its bearing all day.
RIGHT_HALF_SIGN = -1

PLANE_AUREOLE_DEG = (-6, -5, -4, -3.5, -3, -2.5, -2, 0, 2, 2.5, 3, 3.5, 4, 5, 6)  # 0 is read at the Sun's gain
PLANE_SKY_DEG = (6, 8, 10, 12, 14, 16, 20, *range(25, 71, 5), *range(80, 151, 10))
PLANE_COUNTS = len(PLANE_AUREOLE_DEG) + len(PLANE_SKY_DEG)

TRIPLET_READINGS = 3
POLARISED_BLOCK_COUNTS = 15  # the Sun's eight channels, and then seven readings of the sky


class Stamp(Struct):
    """Where a record stands, who measured it and when."""

    origin: str
    instrument: str
    site: dict[str, str | float | None]
    time: datetime
    head_temperature_c: float | None
    simulated: bool = False

    def message(self, kind: str, **fields: object) -> Received | BadInput:
        common = {"instrument": self.instrument, "site": self.site, "time": self.time, "simulated": self.simulated}
        return build_message(
            {"kind": kind, **common, "head_temperature_c": self.head_temperature_c, **fields}, self.origin
        )


def direct_sun(stamp: Stamp, head: Head, counts: Counts, readings: int = TRIPLET_READINGS) -> Received | BadInput:
    """`counts` holds a block for each reading, and each block begins with the head's channels."""
    block = len(counts) // readings
    channels = [
        {"wavelength_nm": channel.wavelength_nm, "detector": channel.detector, "signal": list(counts[place::block])}
        for place, channel in enumerate(head.channels)
        if channel is not None
    ]
    return stamp.message("direct_sun", channels=channels)


def principal_plane(stamp: Stamp, wavelength_nm: float, counts: Counts) -> Received | BadInput:
    sun, sky = PLANE_AUREOLE_DEG.index(0), len(PLANE_AUREOLE_DEG)
    aureole_deg = [angle for angle in PLANE_AUREOLE_DEG if angle != 0]
    sweeps = [
        {"gain": "aureole", "offset_deg": aureole_deg, "radiance": [*counts[:sun], *counts[sun + 1 : sky]]},
        {"gain": "sky", "offset_deg": PLANE_SKY_DEG, "radiance": counts[sky:]},
    ]
    return stamp.message("principal_plane", wavelength_nm=wavelength_nm, unit="counts", sweeps=sweeps)


def half_sweeps(counts: Counts, *, is_right: bool) -> list[dict[str, object]]:
    """The two sweeps of one half of an almucantar."""
    sign = RIGHT_HALF_SIGN if is_right else -RIGHT_HALF_SIGN
    sky = 1 + len(HALF_AUREOLE_DEG)
    return [
        {"gain": "aureole", "azimuth_deg": [sign * angle for angle in HALF_AUREOLE_DEG], "radiance": counts[1:sky]},
        {"gain": "sky", "azimuth_deg": [sign * angle for angle in HALF_SKY_DEG], "radiance": counts[sky:]},
    ]
