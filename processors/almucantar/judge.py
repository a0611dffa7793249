"""Almucantars to results, a batch of one grid at a time."""

from collections.abc import Sequence

import numpy as np

from processors.almucantar import default
from processors.almucantar.circle import Circle, Screening
from processors.almucantar.flux import flux_asymmetry
from processors.almucantar.result import AlmucantarResult, Corrected, MaskedReading
from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags, Floats
from processors.geometry import scattering_angle
from processors.messages import Almucantar
from processors.results import Reason, header
from processors.rules import Rules
from processors.scans.aureole import AUREOLE_DEG, power_law
from processors.scans.clock import check_clock
from processors.scans.findings import above, below, conclude, figures, masked_readings, rows_of, significant, skipped
from processors.scans.readings import Grid, by_grid, log_gain_ratio, read


def judge_almucantars(messages: Sequence[Almucantar], rules: Rules) -> list[AlmucantarResult]:
    """One result a message, in order. None depends on the rest of the batch."""
    results: dict[int, AlmucantarResult] = {}
    layouts = [[(sweep.gain, sweep.azimuth_deg) for sweep in message.sweeps] for message in messages]
    with np.errstate(all="ignore"):  # NaN stands for a gap throughout
        mismatch_deg, bearing_deg = check_clock(messages)
        for grid, indices in by_grid(layouts):
            batch = [messages[index] for index in indices]
            judged = _judge(batch, grid, mismatch_deg[indices], bearing_deg[indices], rules.almucantar)
            results.update(zip(indices, judged, strict=True))
    return [results[index] for index in range(len(messages))]


def _judge(
    messages: list[Almucantar], grid: Grid, mismatch_deg: Floats, bearing_deg: Floats, limits: AlmucantarSettings
) -> list[AlmucantarResult]:
    readings = read(messages, grid, limits)
    zenith_deg = readings.zenith_deg[:, 0]
    scattering_deg = scattering_angle(readings.zenith_deg, grid.angle_deg)
    circle = Circle(readings, grid.angle_deg, scattering_deg, log_gain_ratio(readings, limits))
    screening, diagnostics = default.screen(circle, limits)

    high, low = (
        below("sun_too_high", zenith_deg, limits.min_zenith_deg),
        above("sun_too_low", zenith_deg, limits.max_zenith_deg),
    )
    clock = above("clock_or_coordinates", mismatch_deg, limits.max_zenith_mismatch_deg, rejects=False)
    verdicts, reasons = conclude([high, low, clock, *screening.findings])
    unchecked = [
        ("clock", "no_coordinates", np.isnan(mismatch_deg)),
        ("gain", "no_steady_overlap", np.isnan(circle.log_gain_ratio)),
        *screening.skipped,
    ]
    kept = np.array([verdict != "rejected" for verdict in verdicts])
    in_view = ~(high.failed | low.failed)
    offset_deg = np.where(in_view, diagnostics.offset_deg, np.nan)
    radiance = np.where(kept[:, None], screening.radiance, np.nan)
    fitted = (grid.angle_deg >= limits.first_sound_deg) & (grid.angle_deg <= AUREOLE_DEG)
    exponent = power_law(scattering_deg[:, fitted], np.log(radiance[:, fitted])).exponent
    masked_sides = grid.fold((screening.mask > 0) * 1.0) > 0
    columns = zip(
        messages,
        verdicts,
        reasons,
        skipped(len(messages), unchecked),
        figures(np.where(clock.failed, np.nan, bearing_deg), 2),
        figures(offset_deg),
        figures(offset_deg * np.sin(np.radians(zenith_deg))),
        figures(np.exp(circle.log_gain_ratio)),
        figures(exponent, 3),
        figures(flux_asymmetry(scattering_deg, radiance, exponent, limits.flux_reach_deg), 3),
        _signed(grid, masked_sides),
        masked_readings(grid, screening.mask, MaskedReading),
        _signed(grid, diagnostics.dark),
        (diagnostics.tellable & in_view).tolist(),
        _corrected(circle, screening._replace(radiance=radiance), limits),
        strict=True,
    )
    return [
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
            aureole_exponent=q,
            flux_asymmetry=flux,
            masked_azimuth_deg=azimuths,
            masked=masked,
            dark_azimuth_deg=dark if tellable else None,
            corrected=corrected,
        )
        for message, verdict, why, not_run, bearing, offset, error, ratio, q, flux, azimuths, masked, dark, tellable, corrected in columns
    ]


def _signed(grid: Grid, chosen: Flags) -> list[list[float]]:
    """The azimuths of the chosen (side, scan, angle) cells, ascending."""
    right, left = chosen
    return rows_of(np.hstack((left[:, ::-1], right)), np.hstack((-grid.angle_deg[::-1], grid.angle_deg)))


def _corrected(circle: Circle, screening: Screening, limits: AlmucantarSettings) -> list[Corrected | None]:
    known = np.isfinite(screening.radiance)
    below_deg = limits.first_sound_deg if screening.replaced else None
    columns = (
        circle.azimuth_deg,
        np.round(circle.scattering_deg, 3),
        significant(screening.radiance),
        significant(screening.radiance * screening.uncertainty, 2),
    )
    return [
        Corrected(azimuth, angle, radiance, uncertainty, below_deg) if azimuth else None
        for azimuth, angle, radiance, uncertainty in zip(*(rows_of(known, column) for column in columns), strict=True)
    ]
