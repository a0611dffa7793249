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
    "low_sun": Spread(0.02, 0.001),  # the share of the sky that a flat and even layer gets wrong at m = 4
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

# Of each day, and of each hour in it. They are nearly the same in neighbouring channels.
_ABSORPTION_BY_DAY, _ABSORPTION_BY_HOUR = 0.4, 0.3  # of the site's 1/ω − 1
_LEAST_ABSORPTION = 0.07
_SIDE_BY_DAY, _SIDE_BY_HOUR = 0.04, 0.03
_GROUND_BY_DAY, _GROUND_BY_HOUR = 0.02, 0.02
_PLUMES_BY_DAY, _LOW_SUN_BY_HOUR = 0.2, 0.02
_WINDOW_BY_DAY = 0.005  # dust and dew, as k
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


class Day:
    """A day's scans, inverted with some estimate of the gains and the ground."""

    def __init__(self, scans: Sequence[Scan], found: Scattering) -> None:
        self._scans, self._found = scans, found
        self._channel_nm, self._mass = column(scans, "channel_nm"), column(scans, "air_mass")
        usual_side = np.interp(self._channel_nm, list(_USUAL_SIDE), list(_USUAL_SIDE.values()))

        def figures(aerosol: Floats, side: Floats) -> Floats:
            return np.concatenate([-aerosol / USUAL_SSA, side - usual_side * aerosol])

        none, molecular_side = np.zeros(len(scans)), found.molecules * rayleigh_phase(np.array(SIDE_DEG))
        self._balance = np.concatenate([none + 1, none])
        self.observed = figures(found.aerosol, found.side) + np.concatenate([found.measured - found.lacking, none])

        # The small-angle solution tells how far a brighter sky moves the inversion.
        slant = found.aerosol + found.molecules
        per_gain = -np.expm1(-slant)
        ground = _GROUND_LIGHT * (found.aerosol * (1 - found.asymmetry) + found.molecules) / self._mass
        self._gain = figures(per_gain, (found.side + molecular_side) * per_gain / slant * np.exp(-found.aerosol / 3))
        self._ground = figures(ground, ground)
        self._molecules = np.concatenate([none, molecular_side])
        self._aerosol = figures(found.aerosol, found.side)
        self._absorption = np.concatenate([found.aerosol, none])
        same_channel = np.equal.outer(self._channel_nm, self._channel_nm)
        mean_depth = same_channel @ (found.aerosol / self._mass) / same_channel.sum(axis=1)
        self._plumes = np.concatenate([found.aerosol - self._mass * mean_depth, none])
        self._low_sun = np.concatenate([slant * (self._mass / 4) ** 2, none])
        self._side = np.concatenate([none, found.aerosol])

    def effect(self, unknown: Unknown) -> Floats:
        """What one unit of it adds to each figure."""
        name, channel_nm = unknown
        each_nm, mass = np.tile(self._channel_nm, 2), np.tile(self._mass, 2)
        return np.asarray(
            {
                "loss": self._balance * (each_nm == channel_nm),
                "gain": self._gain,
                "channel_gain": self._gain * (each_nm == channel_nm),
                "absorption": self._absorption,
                "absorption_slope": self._absorption * np.log(each_nm / _RED_EDGE_NM),
                "daily_course": self._absorption * (1 / mass - 0.4),
                "background": np.sqrt(self._absorption * mass),
                "plumes": self._plumes,
                "low_sun": self._low_sun,
                "side": self._side,
                "visible_ground": self._ground * (each_nm < _RED_EDGE_NM),
                "infrared_ground": self._ground * (each_nm >= _RED_EDGE_NM),
                "molecules": self._molecules,
            }[name]
        )

    def weather(self, absorption: float) -> Floats:
        """The covariance of what the scans of one day have in common, and the next day's have not."""
        log_nm, hours = np.tile(np.log(self._channel_nm), 2), np.tile(column(self._scans, "hours"), 2)
        apart = np.subtract.outer(log_nm, log_nm)
        spectral = np.exp(-np.abs(apart) / _SPECTRAL_REACH)
        lasting = np.exp(-np.abs(np.subtract.outer(hours, hours)) / _MEMORY_HOURS)

        def varying(effect: Floats, by_day: float, by_hour: float) -> Floats:
            return np.asarray(np.outer(effect, effect) * spectral * (by_day**2 + by_hour**2 * lasting))

        absorbed = self._absorption * max(1 / USUAL_SSA - 1 + absorption, _LEAST_ABSORPTION)
        gases = _GASES * self._balance * np.tile(self._mass, 2)
        return np.asarray(
            varying(absorbed, _ABSORPTION_BY_DAY, _ABSORPTION_BY_HOUR)
            + varying(self._plumes, _PLUMES_BY_DAY, 0.0)
            + varying(self._low_sun, 0.0, _LOW_SUN_BY_HOUR)
            + varying(self._balance, _WINDOW_BY_DAY, 0.0)
            + varying(self._side, _SIDE_BY_DAY, _SIDE_BY_HOUR)
            + varying(self._ground, _GROUND_BY_DAY, _GROUND_BY_HOUR)
            + (apart == 0) * (np.outer(gases, gases) + _WARMTH**2 * np.outer(self._balance, self._balance))
        )

    def noise(self) -> Floats:
        """The covariance of each scan's own errors."""
        same_scan = np.tile(np.eye(len(self._scans)), (2, 2))
        gap = np.tile(column(self._scans, "sun_gap_s"), 2) / _UNEVEN_S
        errors = [
            _SUN_NOISE * self._balance,
            _STRAY_LIGHT * self._ground,
            np.hypot(_SKY_NOISE, np.tile(self._found.residual, 2) / 2) * self._gain,
            _UNEVEN_AEROSOL * np.hypot(1, gap) * self._aerosol,
            _UNEVEN_AEROSOL * self._side + _SKY_NOISE * self._molecules,
        ]
        return np.asarray(same_scan * sum(np.outer(error, error) for error in errors))


def assumed_by(unknown: Unknown, channel_nm: Floats) -> tuple[Floats, Floats]:
    """What one unit of it adds to the gain and to the ground with which each scan is inverted."""
    name, own_nm = unknown
    gain = (name == "gain") + (name == "channel_gain") * (channel_nm == own_nm)
    ground = np.where(channel_nm < _RED_EDGE_NM, name == "visible_ground", name == "infrared_ground")
    return gain.astype(np.float64), ground.astype(np.float64)
