"""From a triplet's raw counts to its aerosol optical depths, their uncertainty, and the water vapour.

Beer's law: τ = ln(V₀ / (V d²)) / m − τ_molecules.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import compress

import numpy as np
from msgspec import Struct

from processors.arrays import Flags, Floats, floats
from processors.atmosphere import in_water_band, unit_depths
from processors.calibration.air import KnownAir, known_air
from processors.calibration.constants import (
    REFERENCE_TEMPERATURE_C,
    ChannelConstants,
    channel_correction,
    constants_in_use,
)
from processors.channels import is_polarised, nominal_nm
from processors.correction import NO_CORRECTION, Correction
from processors.direct_sun.message import DirectSun
from processors.direct_sun.path import HORIZON_DEG, TRIPLET_S, SunPath
from processors.direct_sun.result import CalibrationBasis, ChannelResult
from processors.direct_sun.triplets import Triplets
from processors.direct_sun.values import as_stated
from processors.direct_sun.water import Band, Water, as_aeronet_states, carried_aod
from processors.reasons import ReasonCode
from processors.results import NotEvaluated, Reason
from processors.rules import Rules

LARGEST_AOD = 20.0
_BESIDE_BAND_NM = 870
_BAND_FILTER_SHARE = 0.3  # of that neighbour's counts, the least that a water channel would read with no water
_UNKNOWN_TEMPERATURE_K = 12.0  # how far from 25 °C a head usually is
_UNSEEN_CLOCK_ERROR_S = 25.0
_MOST_ASSUMED_DEPTH = 0.02  # by a doubtful elevation or clock: AERONET's whole uncertainty in the ultraviolet
_NO_PATH = SunPath(math.nan, math.nan, math.nan, math.nan, math.nan, math.nan)

REASONS = (
    ReasonCode("no_elevation", "the site has no elevation, and the terrain model cannot tell it", "site", "masks"),
    ReasonCode(
        "clock_in_doubt", "the clock may be wrong that day, by more than this depth bears", "instrument", "masks"
    ),
    ReasonCode("terrain_elevation", "the site has no elevation, so a terrain model gave the pressure", "site", "notes"),
    ReasonCode("no_dark_counts", "no dark counts are known, so none were subtracted", "site", "notes"),
    ReasonCode(
        "no_temperature_coefficient",
        "the channel's own temperature coefficient is unknown, so the typical one was used",
        "site",
        "notes",
    ),
    ReasonCode(
        "no_usable_temperature", "the reading holds no temperature to correct the counts by", "instrument", "notes"
    ),
    ReasonCode(
        "no_water_constant", "the water channel has no constant; `aureole calibrate` finds one", "site", "notes"
    ),
    ReasonCode("typical_water_band", "the register gives no `water_a` and `water_b` for the filter", "site", "notes"),
    ReasonCode("old_calibration", "the constants are old", "instrument", "notes", " years", "age of the oldest"),
)


class Counted(Struct, gc=False):
    channels: list[ChannelResult]  # no loss of light is taken out of them, and `aod_corrected` is still empty
    water: Water | None
    not_evaluated: Sequence[NotEvaluated] = ()
    hidden_share: float | None = None  # the smallest count over the largest, where the Sun was lost for a reading
    notes: Sequence[Reason] = ()  # they change no verdict


def read_counts(
    messages: Sequence[DirectSun], paths: Sequence[SunPath | None], rules: Rules, correction: Correction = NO_CORRECTION
) -> list[Counted]:
    """Each channel's depth, or why it has none, in readings that have the same filters.

    Counts with a constant come before a depth that is stated.
    """
    days = defaultdict(list)
    for index, message in enumerate(messages):
        longest = max(len(channel.signal or ()) for channel in message.channels)
        days[message.instrument, message.solar_day, longest].append(index)
    alike: dict[tuple[tuple[ChannelConstants, ...], int], list[int]] = defaultdict(list)
    for (_, _, longest), indices in days.items():
        alike[_constants_of(messages[indices[0]], rules, correction), longest] += indices
    found: dict[int, Counted] = {}
    with np.errstate(all="ignore"):  # NaN stands for a gap
        for (constants, _), indices in alike.items():
            readings = _Readings(
                [messages[k] for k in indices], [paths[k] for k in indices], constants, rules, correction
            )
            found.update(zip(indices, readings.counted(), strict=True))
    return [found[index] for index in range(len(messages))]


def _constants_of(message: DirectSun, rules: Rules, correction: Correction) -> tuple[ChannelConstants, ...]:
    instrument, day = message.instrument, message.solar_day
    polarised = is_polarised([one for one in message.channels if one.signal is not None])
    return tuple(
        constants_in_use(rules, instrument, one.wavelength_nm, day, one.detector, correction, polarised)
        for one in message.channels
    )


class _Readings:
    """Those that share their constants. An array has a row for each reading and a column for each channel."""

    def __init__(
        self,
        messages: Sequence[DirectSun],
        paths: Sequence[SunPath | None],
        constants: Sequence[ChannelConstants],
        rules: Rules,
        correction: Correction,
    ) -> None:
        self.messages, self.constants, self.rules, self.correction = messages, constants, rules, correction
        filters = messages[0].channels
        self.results = as_stated(messages)
        self.cells = [channel for row in self.results for channel in row]
        self.stated_aod = floats([channel.aod for channel in self.cells]).reshape(len(messages), -1)

        self.exact_nm = [one.exact_wavelength_nm or one.wavelength_nm for one in filters]
        self.is_band = np.array([in_water_band(one.wavelength_nm) for one in filters])
        self.units = np.array([unit_depths(nm) for nm in self.exact_nm]).T
        self.fields = [channel_correction(correction, one.wavelength_nm, one.detector) for one in filters]
        self.sun_counts = floats([one.sun_counts for one in self.constants])
        self.lacks_water_constant = bool(np.isnan(self.sun_counts[self.is_band]).any())
        self.old_ages_years = {
            column: one.age_years
            for column, one in enumerate(constants)
            if one.age_years and one.age_years > rules.register.old_after_years
        }

        self.paths = [path if path and path.zenith_deg < HORIZON_DEG else _NO_PATH for path in paths]
        sun = np.array([(path.air_mass, path.air_mass_change, path.distance_au) for path in self.paths])
        self.air_mass, self.air_mass_change, distance_au = sun.T[..., None]
        self.airs = [known_air(rules, message.site, message.solar_day, message) for message in messages]

        self.triplets = Triplets(messages, self.constants, rules.direct_sun)
        self.temperature_c = floats([message.head_temperature_c for message in messages])[:, None]
        self.temperature_gain = np.hstack([one.temperature_gains(self.temperature_c) for one in self.constants])
        signal = self.triplets.mean * distance_au**2 / np.nan_to_num(self.temperature_gain, nan=1.0)
        self.signal = np.where(self.triplets.is_lit, signal, np.nan)  # at 25 °C and 1 AU

    def counted(self) -> list[Counted]:
        """The water comes first, since it absorbs at 1020 and 1640 nm."""
        waters = [
            found or as_aeronet_states(message.precipitable_water_cm)
            for found, message in zip(self._waters(), self.messages, strict=True)
        ]
        self.airs = [air.with_water(water.cm) if water else air for air, water in zip(self.airs, waters, strict=True)]
        molecules = self._molecules()
        aod = np.where(self.is_band, np.nan, self._depth(molecules))
        total_depth = molecules + np.clip(np.nan_to_num(np.where(np.isnan(aod), self.stated_aod, aod)), 0, LARGEST_AOD)
        depth_per_s = total_depth * np.abs(self.air_mass_change) / self.air_mass / TRIPLET_S  # of a clock's error
        spread = self.triplets.log_range(total_depth * self.air_mass_change) / self.air_mass

        self._fill("counts", _significant(self.triplets.as_sent))
        self._fill("signal", _significant(self.signal))
        self._fill("molecular_optical_depth", np.where(np.isnan(self.signal), np.nan, molecules.round(6)))
        self._fill("aod", aod.round(6))
        self._fill("aod_uncertainty", np.where(np.isnan(aod), np.nan, self._uncertainty(depth_per_s).round(4)))
        stated_range = floats([channel.triplet_range for channel in self.cells]).reshape(spread.shape)
        self._fill("triplet_range", np.where(self.is_band | np.isfinite(stated_range), np.nan, spread.round(6)))
        self._name_constants()
        self._drop(depth_per_s)

        hidden_shares = self.triplets.hidden_shares()
        return [
            Counted(row, water, self._gaps(message, row, air, water), share, self._age(row))
            for message, row, air, water, share in zip(
                self.messages, self.results, self.airs, waters, hidden_shares, strict=True
            )
        ]

    def _molecules(self) -> Floats:
        amounts = [known.air.amounts(path.ozone_path) for known, path in zip(self.airs, self.paths, strict=True)]
        return np.asarray(np.array(amounts) @ self.units)

    def _depth(self, molecules: Floats) -> Floats:
        return np.asarray((np.log(self.sun_counts) - np.log(self.signal)) / self.air_mass - molecules)

    def _waters(self) -> list[Water | None]:
        if not self.is_band.any():
            return [None] * len(self.messages)
        band = int(self.is_band.argmax())
        law, by_constants = Band.of(self.constants[band]), self._absorption_uncertainty(band)
        losses = floats([0.0 if not field else None if field.withheld else field.loss for field in self.fields])
        found = []
        for path, row in zip(
            self.paths, (self._depth(self._molecules()) - losses / self.air_mass).tolist(), strict=True
        ):
            depths = [(nm, depth) for nm, depth in zip(self.exact_nm, row, strict=True) if math.isfinite(depth)]
            aerosol = carried_aod(depths, self.exact_nm[band]) if math.isfinite(row[band]) else None
            absorption = math.nan if aerosol is None else path.air_mass * (row[band] - aerosol)
            found.append(law.water(absorption, by_constants, path.zenith_deg))
        return found

    def _absorption_uncertainty(self, band: int) -> float:
        """By the constants of the water channel, and of the one beside it that gives the aerosol."""
        beside = [column for column, nm in enumerate(self.exact_nm) if nominal_nm(nm) == _BESIDE_BAND_NM]
        parts = []
        for column in (band, *beside):
            constants, field = self.constants[column], self.fields[column]
            parts += [None if constants.is_from_sky else constants.uncertainty, field.uncertainty if field else None]
        return math.hypot(*filter(None, parts))

    def _uncertainty(self, depth_per_s: Floats) -> Floats:
        """The delivery adds that of whatever was found in the field."""
        by_constant = floats([0.0 if one.is_from_sky else one.uncertainty for one in self.constants])
        by_temperature = np.where(
            np.isnan(self.temperature_gain),
            floats([one.temperature_coefficient_per_k for one in self.constants]) * _UNKNOWN_TEMPERATURE_K,
            floats([one.coefficient_uncertainty_per_k for one in self.constants])
            * np.nan_to_num(self.temperature_c - REFERENCE_TEMPERATURE_C),
        )
        by_instrument = (by_constant**2 + by_temperature**2 + self.triplets.rounding**2) / self.air_mass**2
        by_air = np.array([known.uncertainties() for known in self.airs]) ** 2 @ self.units**2
        by_clock = (depth_per_s * max(self.correction.clock_uncertainty_s, _UNSEEN_CLOCK_ERROR_S)) ** 2
        return np.asarray(np.sqrt(by_instrument + by_air + by_clock))

    def _drop(self, depth_per_s: Floats) -> None:
        """The first code that holds. A depth that the message states stands, unless a constant has taken its place."""
        triplets, has_constant = self.triplets, np.isfinite(self.sun_counts)
        by_elevation = np.outer([known.elevation_uncertainty_hpa for known in self.airs], self.units[0])
        lacks = {
            "counts_missing": np.isnan(triplets.as_sent),
            "weak_signal": ~triplets.is_lit,
            "no_air_mass": np.isnan(self.air_mass),
            "no_calibration": ~has_constant,
            "no_elevation": by_elevation > _MOST_ASSUMED_DEPTH,
            "clock_in_doubt": depth_per_s * self.correction.clock_uncertainty_s > _MOST_ASSUMED_DEPTH,
        }
        needs_counts = np.isnan(self.stated_aod) | has_constant & np.isfinite(self.signal)
        is_open = triplets.is_sent & np.where(self.is_band, self._band_is_dead(), needs_counts)
        for code, holds in lacks.items():
            for row, column in np.argwhere(is_open & holds).tolist():
                self.results[row][column].dropped = code
            is_open &= ~holds

    def _band_is_dead(self) -> Flags:
        """Wet air alone can darken the water channel, so it is blamed only where its neighbour shows Sun enough."""
        triplets = self.triplets
        is_beside = np.array([nominal_nm(nm) == _BESIDE_BAND_NM for nm in self.exact_nm]) & triplets.is_lit
        beside = np.where(is_beside, triplets.least, 0.0).max(axis=1, keepdims=True)
        law = Band.of(self.constants[int(self.is_band.argmax())])
        least_expected = beside * _BAND_FILTER_SHARE * law.least_transmission(self.air_mass)
        return np.asarray(~triplets.is_lit & (least_expected > triplets.weakest))

    def _fill(self, field: str, values: Floats) -> None:
        """Where the values are known."""
        is_known = np.isfinite(values).ravel()
        known = zip(compress(self.cells, is_known.tolist()), values.ravel()[is_known].tolist(), strict=True)
        for channel, value in known:
            setattr(channel, field, value)

    def _name_constants(self) -> None:
        for column, constants in enumerate(self.constants):
            basis, name = _basis(constants)
            is_typical_band = self.is_band[column] and not (constants.water_a and constants.water_b)
            lacks_dark = np.isnan(self.triplets.dark[:, column]).tolist()
            lacks_temperature = np.isnan(self.temperature_gain[:, column]).tolist()
            for row, channels in enumerate(self.results):
                channel = channels[column]
                if constants.sun_counts and channel.signal:
                    channel.constant, channel.calibration_basis, channel.calibration = constants.sun_counts, basis, name
                    channel.not_done = _not_done(
                        lacks_dark[row], constants.coefficient_is_typical, lacks_temperature[row], is_typical_band
                    )

    def _gaps(
        self, message: DirectSun, channels: Sequence[ChannelResult], air: KnownAir, water: Water | None
    ) -> list[NotEvaluated]:
        gaps = []
        if air.elevation_uncertainty_hpa and any(channel.constant for channel in channels):
            is_located = message.site.latitude is not None
            gaps.append(NotEvaluated("pressure", "terrain_elevation" if is_located else "no_elevation"))
        lacks = {channel.dropped for channel in channels}
        gaps += [NotEvaluated("optical_depth", code) for code in ("no_calibration", "no_air_mass") if code in lacks]
        if not water and self.lacks_water_constant:
            gaps.append(NotEvaluated("water_vapour", "no_water_constant"))
        if any("no_usable_temperature" in channel.not_done for channel in channels):
            gaps.append(NotEvaluated("temperature_correction", "no_usable_temperature"))
        return gaps

    def _age(self, channels: Sequence[ChannelResult]) -> list[Reason]:
        limit_years = self.rules.register.old_after_years
        ages_years = [age_years for column, age_years in self.old_ages_years.items() if channels[column].constant]
        return [Reason("old_calibration", max(ages_years), limit_years)] if ages_years else []


def _basis(constants: ChannelConstants) -> tuple[CalibrationBasis, str | None]:
    if constants.is_from_sky:
        return "sky", None
    name = " to ".join(map(str, constants.measured_on)) or "undated"
    return "laboratory_both_sides" if len(constants.measured_on) > 1 else "laboratory_one_side", name


@cache
def _not_done(lacks_dark: bool, is_typical: bool, lacks_temperature: bool, is_typical_band: bool) -> tuple[str, ...]:
    lacks = {
        "no_dark_counts": lacks_dark,
        "no_temperature_coefficient": is_typical and not lacks_temperature,
        "no_usable_temperature": lacks_temperature,
        "typical_water_band": is_typical_band,
    }
    return tuple(code for code, is_lacking in lacks.items() if is_lacking)


def _significant(counts: Floats) -> Floats:
    """To seven figures."""
    scale = 10 ** (6 - np.floor(np.log10(np.abs(counts), where=counts != 0, out=np.zeros_like(counts))))
    return np.asarray(np.round(counts * scale) / scale)
