"""Direct-Sun readings with a known truth: stated optical depths, or counts by Beer's law."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from msgspec.structs import replace

from processors import atmosphere, pipeline
from processors.day import deliver
from processors.direct_sun.message import Channel, DirectSun
from processors.direct_sun.path import sun_paths
from processors.direct_sun.settings import DirectSunSettings
from processors.geometry import air_mass
from processors.identity import identity
from processors.messages import Site
from processors.register import ChannelCalibration, Instrument, Register
from processors.rules import RuleBook, Rules
from processors.sun import standard_pressure_hpa, sun_distance_au, sun_position
from streams import days
from streams.copies import Copy, Measurement
from streams.days import Gathered

SITE = Site("Ridge", 35.0, 0.0, 1500.0)
MIDNIGHT = datetime(2025, 4, 1, tzinfo=UTC)
CONSTANTS = {440.0: 11_000.0, 500.0: 16_000.0, 675.0: 19_000.0, 870.0: 15_000.0, 1020.0: 12_000.0}
CALIBRATION = tuple(ChannelCalibration(nm, sun_counts=constant) for nm, constant in CONSTANTS.items())


def at(hours):
    return MIDNIGHT + timedelta(hours=hours)


def rules(calibration=(), **settings):
    """`calibration` serves the instruments "A", "B" and "R"."""
    instruments = tuple(Instrument(name, calibration) for name in "ABR" if calibration)
    return Rules(direct_sun=DirectSunSettings(**settings), register=Register(instruments=instruments))


def reading(hours, aod=0.2, angstrom=1.4, triplet=0.002, **fields):
    """A reading of optical depth, `aod` being that at 500 nm."""
    channels = [Channel(nm, aod * (nm / 500) ** -angstrom, triplet) for nm in CONSTANTS]
    return DirectSun(**{"schema": 1, "instrument": "A", "site": SITE, "time": at(hours), "channels": channels} | fields)


def counts(
    hours, aod=0.05, *, angstrom=1.0, noise=0.0, seed=0, gain=1.0, scattered=None, site=SITE, instrument="A", air=None
):
    """Triplets at each of `hours`. `aod` is one depth at 500 nm or one a reading.

    `scattered` gives ε ω for a wavelength; the counts are then those of the beam times 1 + ε ω τ m.
    `air` holds the true pressure, ozone and NO₂, which the readings do not state.
    """
    rng, place = np.random.default_rng(seed), (site.latitude, site.longitude, site.elevation_m)
    unix_s = MIDNIGHT.timestamp() + 3600 * np.asarray(hours, dtype=float)[:, None] + [0, 30, 60]
    zenith_deg = sun_position(unix_s.ravel(), *place).zenith_deg.reshape(-1, 3)
    air = {"pressure_hpa": standard_pressure_hpa(site.elevation_m), "ozone_du": 300, "no2_du": 0.25} | (air or {})
    mass = air_mass(zenith_deg)
    gravity = atmosphere.relative_gravity(site.latitude, site.elevation_m)
    ozone_mass = atmosphere.ozone_air_mass(zenith_deg, site.latitude, site.elevation_m)
    signals = {}
    for nm, constant in CONSTANTS.items():
        aerosol = np.reshape(aod, (-1, 1)) * (nm / 500) ** -angstrom
        molecules = atmosphere.rayleigh_optical_depth(nm, air["pressure_hpa"]) / gravity
        molecules = molecules + atmosphere.gas_optical_depth(nm, *air.values())
        ozone = atmosphere.ozone_optical_depth(nm, air["ozone_du"]) * (ozone_mass - mass)
        beam = gain * constant / sun_distance_au(unix_s[:, 1])[:, None] ** 2
        beam = beam * np.exp(-mass * (aerosol + molecules) - ozone)
        gamma = scattered(nm) * aerosol * mass if scattered else 0
        signals[nm] = beam * (1 + gamma) * (1 + noise * rng.standard_normal(beam.shape))
    return [
        reading(
            hour,
            site=site,
            instrument=instrument,
            channels=[Channel(nm, signal=signals[nm][k].tolist()) for nm in signals],
        )
        for k, hour in enumerate(np.asarray(hours, dtype=float).tolist())
    ]


def changed(messages, change):
    """Copies in which each channel is `change(channel, air_mass)`, or left out where that is None."""
    return [
        replace(message, channels=[new for one in message.channels if (new := change(one, path.air_mass))])
        for message, path in zip(messages, sun_paths(messages), strict=True)
    ]


def losing(messages, losses):
    """The readings of an instrument whose channels have lost these shares of their light, by wavelength."""

    def lose(channel, mass):
        kept = 1 - losses.get(channel.wavelength_nm, 0)
        if channel.signal:
            return replace(channel, signal=[kept * count for count in channel.signal])
        return replace(channel, aod=channel.aod - math.log(kept) / mass)

    return changed(messages, lose)


def judged(messages, chosen=None):
    return pipeline.judge(messages, RuleBook(chosen or rules()))


def reviewed(messages, chosen=None):
    return pipeline.review(sorted(judged(messages, chosen), key=identity), chosen or rules())


def codes(result):
    return [reason.code for reason in result.reasons]


def delivered(messages, correction, chosen):
    """One day's results with the correction taken out, as every command makes them."""
    day = Gathered("A", MIDNIGHT.date(), [Measurement(one, Copy(one, "test", 0)) for one in messages])
    [screened] = days.screen([day], RuleBook(chosen), pytest.fail)
    return deliver(screened, correction, chosen)
