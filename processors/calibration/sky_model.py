"""What each unknown does to a day's scans, and how much the air itself varies. docs/methods/calibration.md explains.

Each scan gives two figures, which are 0 where all is as usual:

    balance = m τ_measured − m ω τ / ω_usual        k, if the aerosol absorbs as usual
    side    = m ω τ (P(100°) − P_usual)             no aerosol scatters much there, so the molecules and the ground show

Arrays hold all balances, and then all sides. `python -m benchmarks.sky_calibration` tries the spreads given here.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.calibration.sky_scans import SIDE_DEG, USUAL_SSA, Scan, Scattering, column
from processors.retrieval.angles import rayleigh_phase

Unknown = tuple[str, int]  # its name, and its channel in nm or 0


class Spread(NamedTuple):
    """Standard deviations."""

    at_first: float
    in_a_day: float


SPREADS = {
    "loss": Spread(10.0, 0.002),  # k
    "gain": Spread(0.03, 0.002),  # ln of the sky's reading over the Sun's, against the calibrated or the usual one
    "channel_gain": Spread(0.025, 0.001),  # what one channel adds to that
    "absorption": Spread(0.05, 0.005),  # 1/ω − 1/ω_usual
    "absorption_slope": Spread(0.05, 0.005),  # its change with ln λ
    "daily_course": Spread(0.05, 0.003),  # its change with 1/m, which mimics k
    "background": Spread(0.02, 0.002),  # a depth of absorption that grows only as √(ω τ), as when haze swells
    "plumes": Spread(0.15, 0.015),  # what the aerosol that comes and goes within a day absorbs more than the rest
    "low_sun": Spread(0.02, 0.001),  # the share of the sky that a flat and even layer gets wrong under a low Sun
    "side": Spread(0.06, 0.008),  # P(100°) − P_usual
    "visible_ground": Spread(0.06, 0.005),  # the surface albedo less the assumed one
    "infrared_ground": Spread(0.1, 0.005),
    "molecules": Spread(0.02, 0.001),  # the share of their side light that is wrong without polarisation
}
GAINS_OF_COUNTS = {"gain": Spread(0.15, 0.002), "channel_gain": Spread(0.04, 0.001)}
_OF_EACH_CHANNEL = ("loss", "channel_gain")

_RED_EDGE_NM = 700.0  # where vegetation turns bright
_USUAL_SIDE = {440: 0.19, 675: 0.26, 1020: 0.27, 1640: 0.24}
_GROUND_LIGHT = 1.4  # scattering that a white ground adds, over the vertical depth of (1 − g) ω τ and molecules
_SIDE_FADES_AT = 3.0  # in m ω τ: under thicker aerosol, a gain error goes into the aureole
_MIDDLE_AIR_MASS, _LOW_SUN_AIR_MASS = 2.5, 4.0

# How much each varies by the day, and by the hour. Neighbouring channels vary together.
_WEATHER = {
    "absorption": (0.4, 0.3),  # as a share of the site's 1/ω − 1
    "plumes": (0.2, 0.0),
    "low_sun": (0.0, 0.02),
    "side": (0.04, 0.03),
    "ground": (0.02, 0.02),
    "loss": (0.005, 0.0),  # dust and dew
}
_LEAST_ABSORPTION = 0.07
_MEMORY_HOURS = 2.0
_SPECTRAL_REACH = 1.2  # in ln λ
# Of each channel on each day: gases as a vertical depth, and the head's temperature as k.
_GASES, _WARMTH = 0.001, 0.002
# Of each scan.
_SUN_NOISE = 0.003
_SKY_NOISE = 0.008
_STRAY_LIGHT = 0.05  # from walls and small clouds, as an albedo of the ground
_UNEVEN_AEROSOL = 0.02  # of its scattering: along the circle, and in each ten minutes to the Sun's reading
_UNEVEN_S = 600.0


def unknowns_of(channels_nm: Sequence[int]) -> list[Unknown]:
    return [(name, nm) for name in SPREADS for nm in (channels_nm if name in _OF_EACH_CHANNEL else (0,))]


def steps_of(channels_nm: Sequence[int]) -> list[dict[Unknown, float]]:
    """The ways in which the unknowns can jump from one day to the next."""
    window = {("loss", nm): 1.0 for nm in channels_nm}
    steps = [
        window,  # both windows are dirty
        {**window, ("gain", 0): 1.0},  # the Sun's alone
        {("gain", 0): 1.0},  # the sky's alone
        {("visible_ground", 0): 1.0, ("infrared_ground", 0): 0.6},  # snow
    ]
    for nm in channels_nm:
        loss, gain = ("loss", nm), ("channel_gain", nm)
        steps += [{loss: 1.0}, {gain: 1.0}, {loss: 1.0, gain: 1.0}]  # a filter, a new constant for the sky or the Sun
    return steps


class DayModel:
    """A day's scans, inverted with some estimate of the gains and the ground."""

    def __init__(self, scans: Sequence[Scan], found: Scattering) -> None:
        channel_nm, mass, aerosol = column(scans, "channel_nm"), column(scans, "air_mass"), found.aerosol
        usual_side = np.interp(channel_nm, list(_USUAL_SIDE), list(_USUAL_SIDE.values()))

        def in_balance(values: Floats) -> Floats:
            return np.concatenate([values, np.zeros(len(scans))])

        def at_side(values: Floats) -> Floats:
            return np.concatenate([np.zeros(len(scans)), values])

        def scattered(in_all: Floats, sideways: Floats) -> Floats:
            """What the figures gain if the inversion finds this much more scattering."""
            return in_balance(-in_all / USUAL_SSA) + at_side(sideways - usual_side * in_all)

        # The small-angle solution tells how far a brighter sky moves the inversion.
        slant = aerosol + found.molecules
        per_gain = -np.expm1(-slant)
        molecular_side = found.molecules * rayleigh_phase(np.array(SIDE_DEG))
        side_per_gain = (found.side + molecular_side) * per_gain / slant * np.exp(-aerosol / _SIDE_FADES_AT)
        ground = _GROUND_LIGHT * (aerosol * (1 - found.asymmetry) + found.molecules) / mass
        same_channel = np.equal.outer(channel_nm, channel_nm)
        mean_depth = same_channel @ (aerosol / mass) / same_channel.sum(axis=1)

        self._scans, self._residual = scans, found.residual
        self._channel_nm = np.tile(channel_nm, 2)
        self._aerosol, self._ground = scattered(aerosol, found.side), scattered(ground, ground)
        self._effects = {
            "loss": in_balance(np.ones(len(scans))),
            "gain": scattered(per_gain, side_per_gain),
            "channel_gain": scattered(per_gain, side_per_gain),
            "absorption": in_balance(aerosol),
            "absorption_slope": in_balance(aerosol * np.log(channel_nm / _RED_EDGE_NM)),
            "daily_course": in_balance(aerosol * (1 / mass - 1 / _MIDDLE_AIR_MASS)),
            "background": in_balance(np.sqrt(aerosol * mass)),
            "plumes": in_balance(aerosol - mass * mean_depth),
            "low_sun": in_balance(slant * (mass / _LOW_SUN_AIR_MASS) ** 2),
            "side": at_side(aerosol),
            "visible_ground": self._ground * (self._channel_nm < _RED_EDGE_NM),
            "infrared_ground": self._ground * (self._channel_nm >= _RED_EDGE_NM),
            "molecules": at_side(molecular_side),
        }
        self.observed = in_balance(found.measured - found.lacking) + self._aerosol

    def effect(self, unknown: Unknown) -> Floats:
        """What one unit of it adds to each figure."""
        name, channel_nm = unknown
        return self._effects[name] * (self._channel_nm == channel_nm) if channel_nm else self._effects[name]

    def weather(self, absorption: float) -> Floats:
        """The covariance of what the scans of one day have in common, at a site with that `absorption`."""
        apart = np.abs(np.log(np.divide.outer(self._channel_nm, self._channel_nm)))
        hours = self._for_each_figure("hours")
        lasting = np.exp(-np.abs(np.subtract.outer(hours, hours)) / _MEMORY_HOURS)
        absorbed = self._effects["absorption"] * max(1 / USUAL_SSA - 1 + absorption, _LEAST_ABSORPTION)
        effects = self._effects | {"absorption": absorbed, "ground": self._ground}
        in_all_channels = sum(
            np.outer(effects[name], effects[name]) * (by_day**2 + by_hour**2 * lasting)
            for name, (by_day, by_hour) in _WEATHER.items()
        )
        gases, warmth = effects["loss"] * _GASES * self._for_each_figure("air_mass"), effects["loss"] * _WARMTH
        in_one_channel = np.outer(gases, gases) + np.outer(warmth, warmth)
        return np.asarray(in_all_channels * np.exp(-apart / _SPECTRAL_REACH) + in_one_channel * (apart == 0))

    def noise(self) -> Floats:
        """The covariance of each scan's own errors."""
        effects, same_scan = self._effects, np.tile(np.eye(len(self._scans)), (2, 2))
        errors = [
            _SUN_NOISE * effects["loss"],
            _STRAY_LIGHT * self._ground,
            np.hypot(_SKY_NOISE, np.tile(self._residual, 2) / 2) * effects["gain"],
            _UNEVEN_AEROSOL * np.hypot(1, self._for_each_figure("sun_gap_s") / _UNEVEN_S) * self._aerosol,
            _UNEVEN_AEROSOL * effects["side"] + _SKY_NOISE * effects["molecules"],
        ]
        return np.asarray(same_scan * sum(np.outer(error, error) for error in errors))

    def _for_each_figure(self, name: str) -> Floats:
        return np.tile(column(self._scans, name), 2)


def assumed_by(unknown: Unknown, channel_nm: Floats) -> tuple[Floats, Floats]:
    """What one unit of it adds to the gain and to the ground with which each scan is inverted."""
    name, own_nm = unknown
    gain = (name == "gain") + (name == "channel_gain") * (channel_nm == own_nm)
    ground = np.where(channel_nm < _RED_EDGE_NM, name == "visible_ground", name == "infrared_ground")
    return gain.astype(np.float64), ground.astype(np.float64)
