"""Which error of time or place best explains where an instrument saw the Sun.

The Sun alone cannot tell a wrong clock from a wrong longitude, since 4 minutes equal 1°. So the mistakes that
people make are tried first: local time for UTC, a lost minus sign, swapped coordinates.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from processors.arrays import Floats
from processors.health.series import DAY_S
from processors.messages import east_deg
from processors.sun import zenith_deg

HORIZON_DEG = 91.0  # with refraction, the Sun's radius and the dip from a mountain
_HOUR_S = 3600
_DEG_PER_HOUR = 15
_FITS_WITHIN_DEG = 0.5
_OUTLIER_DEG = 5.0
_ZONE_WITHIN_H = 2.0  # of solar time, summer time included
# Among equal fits, the Sun that stands higher wins, since an instrument works around noon. Then the smaller error.
_HIGH_SUN_WEIGHT = 1e-3
_SMALL_ERROR_WEIGHT = 0.1


class Sighting(Struct, array_like=True, frozen=True, gc=False):
    at_s: int
    latitude: float
    longitude: float
    stated_zenith_deg: float | None
    mismatch_deg: float  # from the stated zenith angle; without one, how far the Sun was below the horizon


class Cause(NamedTuple):
    sentence: str
    evidence: dict[str, float]


class _Sky:
    """The sightings at the last one's place, against the Sun that a corrected time and place would give."""

    def __init__(self, sightings: Sequence[Sighting]) -> None:
        self.latitude = sightings[-1].latitude
        self.longitude = _wrapped(sightings[-1].longitude)
        self._times_s = np.array([one.at_s for one in sightings], dtype=np.float64)
        self._stated_deg = np.array([one.stated_zenith_deg for one in sightings], dtype=np.float64)
        self.states_zenith = bool(np.isfinite(self._stated_deg).any())

    def misfit_deg(self, ahead_s: Floats | float, latitude: Floats | float, longitude: float) -> Floats:
        """The mean mismatch that is left, for each trial of a clock's lead or a latitude."""
        times_s = self._times_s - np.reshape(ahead_s, (-1, 1))
        computed_deg = zenith_deg(times_s, np.reshape(latitude, (-1, 1)), longitude)
        if self.states_zenith:
            mismatch_deg = np.abs(computed_deg - self._stated_deg)
            return np.asarray(np.nanmean(np.minimum(mismatch_deg, _OUTLIER_DEG), axis=1))
        at_night = (computed_deg > HORIZON_DEG).any(axis=1)
        return np.asarray(_OUTLIER_DEG * at_night + _HIGH_SUN_WEIGHT * computed_deg.mean(axis=1))

    def best_lead(self, trials_s: Floats) -> tuple[float, float]:
        """The misfit and the lead of the best of these clocks."""
        misfit_deg = self.misfit_deg(trials_s, self.latitude, self.longitude)
        size = _SMALL_ERROR_WEIGHT * np.abs(trials_s) / np.abs(trials_s).max() * self.states_zenith
        best = int((misfit_deg + size).argmin())
        return float(misfit_deg[best]), float(trials_s[best])


def likeliest_cause(sightings: Sequence[Sighting]) -> Cause:
    """What is likeliest to be wrong, and by how much."""
    sky = _Sky(sightings)
    for causes in (_common_mistakes, _any_clock, _any_latitude_or_date):
        misfit_deg, cause = min(causes(sky), key=lambda trial: trial[0])
        if misfit_deg <= _FITS_WITHIN_DEG:
            return cause
    return Cause("No single error of the clock or the coordinates explains it, so check both.", {})


def _common_mistakes(sky: _Sky) -> Iterator[tuple[float, Cause]]:
    zones_h = np.arange(-12, 14.5, 0.5)
    zones_h = zones_h[(np.abs(zones_h - sky.longitude / _DEG_PER_HOUR) <= _ZONE_WITHIN_H) & (zones_h != 0)]
    misfit_deg, ahead_s = sky.best_lead(zones_h * _HOUR_S)
    yield misfit_deg, _clock(sky, ahead_s, ", as if it kept local time")

    latitude, longitude = sky.latitude, sky.longitude
    slips = {
        "the longitude has the wrong sign": (latitude, -longitude),
        "the latitude has the wrong sign": (-latitude, longitude),
        "both coordinates have the wrong sign": (-latitude, -longitude),
    }
    if abs(longitude) <= 90:
        slips["latitude and longitude are swapped"] = (longitude, latitude)
    for slip, (true_latitude, true_longitude) in slips.items():
        sentence = (
            f"The place is likelier to be wrong than the clock: {slip}. "
            f"The Sun fits latitude {true_latitude:g}° and longitude {true_longitude:g}°."
        )
        evidence = {"likely_latitude_deg": true_latitude, "likely_longitude_deg": true_longitude}
        yield float(sky.misfit_deg(0.0, true_latitude, true_longitude)[0]), Cause(sentence, evidence)


def _any_clock(sky: _Sky) -> Iterator[tuple[float, Cause]]:
    misfit_deg, ahead_s = sky.best_lead(np.arange(-DAY_S / 2, DAY_S / 2, 60.0))
    yield misfit_deg, _clock(sky, ahead_s, "")


def _any_latitude_or_date(sky: _Sky) -> Iterator[tuple[float, Cause]]:
    latitudes = np.linspace(-90, 90, 721)
    misfits_deg = sky.misfit_deg(0.0, latitudes, sky.longitude)
    latitude = float(latitudes[misfits_deg.argmin()])
    sentence = f"The place is likelier to be wrong than the clock: the Sun fits a latitude of {latitude:g}°."
    yield float(misfits_deg.min()), Cause(sentence, {"likely_latitude_deg": latitude})

    misfit_deg, ahead_s = sky.best_lead(np.arange(-182.0, 183.0) * DAY_S)
    sentence = f"The date is likelier to be wrong than the place: it is about {lead(ahead_s / DAY_S, 'days')}."
    yield misfit_deg, Cause(sentence, {"clock_ahead_min": ahead_s / 60})


def _clock(sky: _Sky, ahead_s: float, remark: str) -> Cause:
    error = lead(ahead_s / 60, "minutes") if abs(ahead_s) < 2 * _HOUR_S else lead(ahead_s / _HOUR_S, "hours")
    longitude = round(_wrapped(sky.longitude - ahead_s / _HOUR_S * _DEG_PER_HOUR), 2)
    sentence = (
        f"The clock is likelier to be wrong than the place: it is {'' if sky.states_zenith else 'roughly '}{error}"
        f"{remark}. A longitude of {longitude:g}° would look the same."
    )
    return Cause(sentence, {"clock_ahead_min": ahead_s / 60})


def lead(amount: float, unit: str) -> str:
    return f"{abs(round(amount, 1)):g} {unit} {'ahead of' if amount > 0 else 'behind'} UTC"


def _wrapped(longitude: float) -> float:
    return round(east_deg(longitude), 6)
