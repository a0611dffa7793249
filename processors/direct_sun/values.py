"""A channel's values: as a file states them, and as they are delivered, with their uncertainty."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import median

import numpy as np

from processors.arrays import Floats
from processors.atmosphere import water_air_mass
from processors.calibration.constants import ChannelConstants, is_second_detector
from processors.channels import nominal_nm
from processors.correction import Correction
from processors.direct_sun import forward_scattering
from processors.direct_sun.message import DirectSun
from processors.direct_sun.path import HORIZON_DEG, SunPath
from processors.direct_sun.result import CalibrationBasis, ChannelResult, DirectSunResult
from processors.direct_sun.spectra import Spectra
from processors.direct_sun.water import Band
from processors.findings import figures
from processors.rules import Rules

_BAND_NM, _BESIDE_BAND_NM = 936, 870
_ASSURED_LEVEL = 2.0  # AERONET gives it once the instrument has been calibrated again
_ULTRAVIOLET_BELOW_NM = 400.0  # where AERONET states twice the uncertainty
_NOT_FROM_CALIBRATION = 0.5  # of that uncertainty, for pressure and gases: as in the WMO's 0.005 + 0.01 / m
_FORWARD_SCATTERING_DOUBT = 0.5  # of that correction, since the aerosol's type is assumed


def as_stated(messages: Sequence[DirectSun]) -> list[list[ChannelResult]]:
    """The channels of readings that have the same filters, and no counts."""
    readings = [
        [
            ChannelResult(
                one.wavelength_nm,
                one.aod if one.aod is not None and -math.inf < one.aod < math.inf else None,
                None,
                one.triplet_range if one.triplet_range is not None and 0 <= one.triplet_range < math.inf else None,
            )
            for one in message.channels
        ]
        for message in messages
    ]
    for column, one in enumerate(messages[0].channels):
        if is_second_detector(one.wavelength_nm, one.detector):
            for channels in readings:
                channels[column].detector = "ingaas"
    return readings


def stated_water_cm(message: DirectSun, path: SunPath | None, correction: Correction) -> float | None:
    """A file's water is what its own aerosol left of the depth at 936 nm, so a loss there or at 870 nm moves it.

    The file does not give its filter's law, but a typical one will do for so small a step.
    """
    water_cm = message.precipitable_water_cm
    if not water_cm or not correction.channels:
        return water_cm
    known = {one.wavelength_nm: one for one in correction.channels if not one.detector}
    if any(known[nm].withheld for nm in (_BESIDE_BAND_NM, _BAND_NM) if nm in known):
        return None
    if not message.channels or path is None or path.zenith_deg >= HORIZON_DEG:
        return water_cm
    losses = {nm: one.loss for nm, one in known.items()}
    of_the_window = median(losses.get(nominal_nm(one.wavelength_nm), 0.0) for one in message.channels)
    hidden = losses.get(_BESIDE_BAND_NM, 0.0) - losses.get(_BAND_NM, of_the_window)
    band = Band.of(ChannelConstants())
    absorption = band.a * (water_air_mass(path.zenith_deg) * water_cm) ** band.b
    return band.water_cm(absorption + hidden, path.zenith_deg) if hidden else water_cm


def deliver_values(results: Sequence[DirectSunResult], spectra: Spectra, rules: Rules) -> None:
    """Fills in the kept channels of the readings that are not rejected."""
    filters_nm = tuple(spectra.filters_nm.tolist())
    rows_assuming = defaultdict(list)
    for row, result in enumerate(results):
        if result.verdict != "rejected":
            settings = forward_scattering.settings_in_use(rules, result)
            aerosol = forward_scattering.choose_aerosol(result.angstrom_exponent, result.aod_500, settings)
            result.forward_scattering = forward_scattering.assume(aerosol, settings)
            rows_assuming[result.forward_scattering].append(row)
    hidden = np.full(spectra.aod.shape, np.nan)
    for assumed, rows in rows_assuming.items():
        hidden[rows] = forward_scattering.hidden_shares(assumed, filters_nm)
    corrected = np.where(spectra.kept, spectra.aod / (1 - hidden), np.nan)
    uncertainty = _uncertainty(spectra, corrected * hidden, rules.direct_sun.aod_uncertainty)

    depths = figures(corrected.ravel(), 6)
    doubts = figures(np.where(np.isnan(corrected), np.nan, uncertainty).ravel(), 4)
    for channel, depth, doubt in zip(spectra.cells, depths, doubts, strict=True):
        channel.aod_corrected, channel.aod_uncertainty = depth, doubt

    losses = spectra.loss.tolist()
    for result in results:
        stated_basis = _basis_of_level(result.level)
        for channel, loss in zip(result.channels, losses, strict=False):
            if channel.calibration_basis == "sky":
                channel.aod = None  # that field is by the register's constants alone
            elif loss:
                channel.loss, channel.calibration_basis = loss, "field"
            elif channel.constant is None and channel.aod is not None:
                channel.calibration_basis = stated_basis


def _uncertainty(spectra: Spectra, forward_correction: Floats, usual: float) -> Floats:
    """One standard deviation. Counts bring their own, and a stated depth gets AERONET's: `usual` under a high Sun."""
    air_mass = np.nan_to_num(spectra.air_mass, nan=1.0)[:, None]
    stated = np.where(spectra.filters_nm < _ULTRAVIOLET_BELOW_NM, 2 * usual, usual)
    stated = stated * np.hypot(1 / air_mass, _NOT_FROM_CALIBRATION)
    own = np.array([channel.aod_uncertainty for channel in spectra.cells], dtype=np.float64).reshape(stated.shape)
    measured = np.where(np.isnan(own), stated, own)
    in_the_field = spectra.loss_uncertainty / air_mass
    return np.asarray(np.sqrt(measured**2 + in_the_field**2 + (_FORWARD_SCATTERING_DOUBT * forward_correction) ** 2))


def _basis_of_level(level: float | None) -> CalibrationBasis | None:
    if level is None:
        return None
    return "laboratory_both_sides" if level >= _ASSURED_LEVEL else "laboratory_one_side"
