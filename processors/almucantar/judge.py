"""Almucantars to results, a batch of one grid at a time."""

from collections.abc import Iterable, Sequence

import numpy as np

from processors.almucantar import default
from processors.almucantar.delivery import deliver, hold_back
from processors.almucantar.message import Almucantar
from processors.almucantar.published import aeronet, aureole, smoothness, tomsk
from processors.almucantar.result import AlmucantarResult, MaskedReading
from processors.almucantar.screening import Almucantars
from processors.almucantar.settings import AlmucantarSettings
from processors.correction import NO_CORRECTION, Correction
from processors.findings import Skipped, below, figures, not_evaluated
from processors.geometry import scattering_angle
from processors.results import header
from processors.rules import Rules
from processors.scans.batch import Batch, judge_by_grid
from processors.scans.findings import masked_readings, rows_of
from processors.scans.grid import Layout

_PUBLISHED = {
    "smoothness": smoothness.screen,
    "aureole": aureole.screen,
    "tomsk": tomsk.screen,
    "aeronet": aeronet.screen,
}


def judge_almucantars(
    messages: Sequence[Almucantar], rules: Rules, correction: Correction = NO_CORRECTION
) -> list[AlmucantarResult]:
    """One result a message, in order. None depends on the rest of the batch."""
    limits = rules.almucantar
    layouts: Iterable[Layout] = ([(one.gain, one.azimuth_deg) for one in message.sweeps] for message in messages)
    return judge_by_grid(
        messages, layouts, rules, correction, limits, lambda group, batch: _judge(group, batch, limits)
    )


def _judge(messages: list[Almucantar], batch: Batch, limits: AlmucantarSettings) -> list[AlmucantarResult]:
    grid, sun = batch.readings.grid, batch.sun
    scans = Almucantars(batch, scattering_angle(sun.zenith_deg[:, None], grid.angle_deg))
    # The default runs under every profile, so that the instrument's health is watched under any.
    screening, diagnostics, doubts = default.screen(scans, limits)
    if limits.profile in _PUBLISHED:
        screening = _PUBLISHED[limits.profile](scans, limits)

    profile_limit_deg = limits.tomsk.min_zenith_deg if limits.profile == "tomsk" else 0.0
    sun_too_high = below("sun_too_high", sun.zenith_deg, max(limits.min_zenith_deg, profile_limit_deg))
    verdicts, reasons = batch.conclude([sun_too_high, *batch.findings, *screening.findings])

    in_view = sun.known & (sun.zenith_deg >= limits.min_zenith_deg) & (sun.zenith_deg <= limits.max_zenith_deg)
    offset_deg = np.where(in_view, diagnostics.offset_deg, np.nan)
    no_pointing = Skipped("pointing", "no_even_aureole", np.isnan(offset_deg))
    not_run = not_evaluated([*batch.skipped, no_pointing, *screening.skipped])

    # Each figure as a plain list, since NumPy's own numbers are slow to take one by one.
    zeniths_deg = batch.reported_zeniths_deg()
    units = batch.units()
    by_sky = figures(batch.readings.calibration.by_sky_uncertainty)
    mean_readings = batch.mean_readings()
    bearings_deg = figures(sun.azimuth_deg, 2)
    offsets_deg = figures(offset_deg)
    errors_deg = figures(offset_deg * np.sin(np.radians(sun.zenith_deg)))
    ratios = figures(np.exp(batch.gains.steady_log))
    masked = masked_readings(grid, screening.mask, MaskedReading)
    masked_deg = rows_of(grid.signed(grid.in_any_reading(screening.mask > 0)), grid.signed_deg)
    dark_deg = rows_of(grid.signed(diagnostics.dark), grid.signed_deg)
    shows_darkness = (diagnostics.sky_is_even & in_view).tolist()
    results = [
        AlmucantarResult(
            **header(message),
            verdict=verdicts[row],
            reasons=reasons[row],
            not_evaluated=not_run[row],
            profile=limits.profile,
            solar_zenith_deg=zeniths_deg[row],
            zenith_computed=message.solar_zenith_deg is None,
            unit=units[row],
            calibration_basis=None if by_sky[row] is None else "sky",
            calibration_uncertainty=by_sky[row],
            solar_irradiance=message.atmosphere.solar_irradiance if message.atmosphere else None,
            solar_azimuth_deg=bearings_deg[row],
            azimuth_offset_deg=offsets_deg[row],
            horizontal_error_deg=errors_deg[row],
            mean_reading=mean_readings[row],
            sky_to_aureole_ratio=ratios[row],
            masked_azimuth_deg=masked_deg[row],
            masked=masked[row],
            dark_azimuth_deg=dark_deg[row] if shows_darkness[row] else None,
        )
        for row, message in enumerate(messages)
    ]
    deliver(results, scans, screening, limits)
    if limits.profile == "default" and limits.default.use_series:
        hold_back(results, scans, screening, doubts)
    return results
