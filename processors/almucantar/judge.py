"""Almucantars to results, a batch of one grid at a time."""

from collections.abc import Sequence

import numpy as np

from processors.almucantar import default
from processors.almucantar.circle import Circle, Screening
from processors.almucantar.flux import flux_asymmetry
from processors.almucantar.message import Almucantar
from processors.almucantar.published import aeronet, aureole, smoothness, tomsk
from processors.almucantar.result import AlmucantarResult, Corrected, MaskedReading
from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags
from processors.geometry import scattering_angle
from processors.results import header
from processors.rules import Rules
from processors.scans.aureole import AUREOLE_DEG, power_law
from processors.scans.batch import Batch, judge_by_grid
from processors.scans.findings import Skipped, below, conclude, curves, figures, masked_readings, not_evaluated, rows_of
from processors.scans.grid import Layout

_PUBLISHED = {
    "smoothness": smoothness.screen,
    "aureole": aureole.screen,
    "tomsk": tomsk.screen,
    "aeronet": aeronet.screen,
}


def judge_almucantars(messages: Sequence[Almucantar], rules: Rules) -> list[AlmucantarResult]:
    """One result a message, in order. None depends on the rest of the batch."""
    limits = rules.almucantar
    layouts: list[Layout] = [[(sweep.gain, sweep.azimuth_deg) for sweep in message.sweeps] for message in messages]
    return judge_by_grid(messages, layouts, limits, lambda group, batch: _judge(group, batch, limits))


def _judge(messages: list[Almucantar], batch: Batch, limits: AlmucantarSettings) -> list[AlmucantarResult]:
    grid, zenith_deg = batch.readings.grid, batch.readings.zenith_deg[:, 0]
    circle = Circle(batch, scattering_angle(batch.readings.zenith_deg, grid.angle_deg))
    # The default runs under every profile, so that the instrument's health is watched under any.
    screening, diagnostics = default.screen(circle, limits)
    if limits.profile in _PUBLISHED:
        screening = _PUBLISHED[limits.profile](circle, limits)

    own_limit = limits.tomsk.min_zenith_deg if limits.profile == "tomsk" else 0.0
    high = below("sun_too_high", zenith_deg, max(limits.min_zenith_deg, own_limit))
    verdicts, reasons = conclude([high, *batch.findings, *screening.findings])
    in_view = (zenith_deg >= limits.min_zenith_deg) & (zenith_deg <= limits.max_zenith_deg)
    offset_deg = np.where(in_view, diagnostics.offset_deg, np.nan)
    skipped = [*batch.skipped, Skipped("pointing", "no_even_aureole", np.isnan(offset_deg)), *screening.skipped]
    results = [
        AlmucantarResult(
            **header(message),
            verdict=verdict,
            reasons=why,
            not_evaluated=not_run,
            profile=limits.profile,
            solar_zenith_deg=message.solar_zenith_deg,
            solar_azimuth_deg=bearing,
            azimuth_offset_deg=offset,
            horizontal_error_deg=error,
            sky_to_aureole_ratio=ratio,
            masked_azimuth_deg=azimuths,
            masked=masked,
            dark_azimuth_deg=dark if tellable else None,
        )
        for message, verdict, why, not_run, bearing, offset, error, ratio, azimuths, masked, dark, tellable in zip(
            messages,
            verdicts,
            reasons,
            not_evaluated(skipped),
            figures(batch.solar_azimuth_deg, 2),
            figures(offset_deg),
            figures(offset_deg * np.sin(np.radians(zenith_deg))),
            figures(np.exp(batch.log_gain_ratio)),
            rows_of(grid.signed(grid.fold(screening.mask.astype(float))) > 0, grid.signed_deg),
            masked_readings(grid, screening.mask, MaskedReading),
            rows_of(grid.signed(diagnostics.dark.astype(float)) > 0, grid.signed_deg),
            (diagnostics.tellable & in_view).tolist(),
            strict=True,
        )
    ]
    _deliver(results, np.array([verdict != "rejected" for verdict in verdicts]), circle, screening, limits)
    return results


def _deliver(
    results: list[AlmucantarResult], kept: Flags, circle: Circle, screening: Screening, limits: AlmucantarSettings
) -> None:
    """Give each kept result its radiances, and the figures that rest on them."""
    scattering_deg, radiance = circle.scattering_deg[kept], screening.radiance[kept]
    fitted = (circle.azimuth_deg >= limits.first_sound_deg) & (circle.azimuth_deg <= AUREOLE_DEG)
    exponent = power_law(scattering_deg[:, fitted], np.log(radiance[:, fitted])).exponent
    below_deg = limits.first_sound_deg if screening.replaced else None
    for row, q, flux, (azimuths, angles, values, errors) in zip(
        np.flatnonzero(kept).tolist(),
        figures(exponent, 3),
        figures(flux_asymmetry(scattering_deg, radiance, exponent, limits.flux_reach_deg), 3),
        curves(circle.azimuth_deg, scattering_deg, radiance, screening.uncertainty[kept]),
        strict=True,
    ):
        result = results[row]
        result.aureole_exponent, result.flux_asymmetry = q, flux
        result.corrected = Corrected(azimuths, angles, values, errors, below_deg)
