"""Sky scans of a simulated, cloudless sky, and ways to spoil them."""

import math
from datetime import UTC, datetime, timedelta

import msgspec
import numpy as np
from msgspec.structs import replace

from processors.messages import Site
from processors.pipeline import judge, review
from processors.rules import RuleBook, Rules
from streams.codec import encode
from streams.simulator import sky_scans
from streams.simulator.scene import Scene
from streams.simulator.sky import AEROSOLS, Air
from streams.simulator.stories import Station, condition_on

STATION = Station("A", Site("Here"), "healthy", 0, None)


def scene(zenith_deg=65.0, vertical_deg=0.0, horizontal_deg=0.0, gain_ratio=1.0, seed=0, cloud="none"):
    rng = np.random.default_rng(seed)
    sound = condition_on(STATION, 0, rng)
    condition = sound._replace(
        error_deg=(vertical_deg, horizontal_deg), scatter_deg=0.0, sky_to_aureole_ratio=gain_ratio
    )
    air, moment = Air(AEROSOLS[0], 0.25, 1013.0, 1.0), datetime(2025, 3, 1, 8, tzinfo=UTC)
    return Scene(STATION, condition, air, cloud, moment, np.full(3, zenith_deg), np.full(3, 100.0), rng)


def almucantar(**options):
    return sky_scans.almucantars(scene(**options))[1]


def plane(**options):
    return sky_scans.principal_planes(scene(**options))[1]


def angles_of(sweep):
    return sweep.azimuth_deg if hasattr(sweep, "azimuth_deg") else sweep.offset_deg


def changed(scan, change):
    """With each radiance replaced by `change(angle_deg, radiance)`."""
    sweeps = [replace(sweep, radiance=list(map(change, angles_of(sweep), sweep.radiance))) for sweep in scan.sweeps]
    return replace(scan, sweeps=sweeps)


def patched(scan, first_deg, last_deg, factor):
    return changed(scan, lambda angle, value: value * factor if first_deg <= angle <= last_deg else value)


def only(scan, wanted):
    """With just the readings whose angle is `wanted`."""

    def cut(sweep):
        name = "azimuth_deg" if hasattr(sweep, "azimuth_deg") else "offset_deg"
        kept = [(angle, value) for angle, value in zip(angles_of(sweep), sweep.radiance, strict=True) if wanted(angle)]
        return replace(sweep, **{name: [angle for angle, _ in kept]}, radiance=[value for _, value in kept])

    return replace(scan, sweeps=list(map(cut, scan.sweeps)))


def book(**almucantar_settings):
    return RuleBook(msgspec.convert({"almucantar": almucantar_settings}, Rules))


def judged(scan, **almucantar_settings):
    return judge([scan], book(**almucantar_settings))[0]


def codes(result):
    return [reason.code for reason in result.reasons]


def worst_error(result, truth):
    """The largest relative difference of the delivered radiances from those of `truth`."""
    true = dict(zip(angles_of(truth.corrected), truth.corrected.radiance, strict=True))
    delivered = zip(angles_of(result.corrected), result.corrected.radiance, strict=True)
    return max(abs(value / true[angle] - 1) for angle, value in delivered if angle in true)


def assert_well_formed(result):
    def finite(value):
        if isinstance(value, dict):
            return all(map(finite, value.values()))
        if isinstance(value, list | tuple):
            return all(map(finite, value))
        return not isinstance(value, float) or math.isfinite(value)

    assert finite(msgspec.to_builtins(result)), encode(result)
    assert (result.verdict == "clear") == (not result.reasons)
    assert (result.verdict == "rejected") == (result.corrected is None)


def in_counts(scan, faintest=400, gain_ratio=4.0):
    """As whole counts, rounded down, of which the faintest sky has so many. Gives the radiance of a sky count too."""
    per_count = min(value for sweep in scan.sweeps for value in sweep.radiance) / (faintest + 0.5)
    sweeps = [
        replace(sweep, radiance=[float(value // step) for value in sweep.radiance])
        for sweep in scan.sweeps
        for step in [per_count if sweep.gain == "sky" else per_count * gain_ratio]
    ]
    return replace(scan, sweeps=sweeps, unit="counts"), per_count


def as_halves(scan, signs=(1, -1)):
    """A full circle as the instrument's own files have it: each half outward from 3°, in two sweeps."""
    read = {(s.gain, angle): value for s in scan.sweeps for angle, value in zip(s.azimuth_deg, s.radiance, strict=True)}
    read["sky", -180] = read["sky", 180]
    sweeps = []
    for sign in signs:
        for sweep in scan.sweeps[:2]:
            angles = [sign * angle for angle in sorted(sweep.azimuth_deg) if angle >= 3]
            sweeps.append(replace(sweep, azimuth_deg=angles, radiance=[read[sweep.gain, angle] for angle in angles]))
    return replace(scan, sweeps=sweeps)


def series(**options):
    """One scan in each of four channels, a minute apart."""
    scans = sky_scans.almucantars(scene(**options))
    return [replace(scan, time=scan.time + timedelta(minutes=number)) for number, scan in enumerate(scans)]


def reviewed(scans, **almucantar_settings):
    rules = book(**almucantar_settings)
    return review(judge(scans, rules), rules.network)
