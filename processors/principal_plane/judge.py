"""Principal planes to results, a batch of one grid at a time."""

from collections.abc import Iterable, Sequence

import numpy as np

from processors.correction import NO_CORRECTION, Correction
from processors.findings import Skipped, figures, not_evaluated
from processors.principal_plane.message import PrincipalPlane
from processors.principal_plane.result import CorrectedPlane, MaskedOffset, PrincipalPlaneResult
from processors.principal_plane.screen import screen
from processors.principal_plane.settings import PrincipalPlaneSettings
from processors.results import header
from processors.rules import Rules
from processors.scans.batch import Batch, judge_by_grid
from processors.scans.findings import curves, masked_readings
from processors.scans.grid import Layout


def judge_principal_planes(
    messages: Sequence[PrincipalPlane], rules: Rules, correction: Correction = NO_CORRECTION
) -> list[PrincipalPlaneResult]:
    """One result a message, in order. None depends on the rest of the batch."""
    limits = rules.principal_plane
    layouts: Iterable[Layout] = ([(one.gain, one.offset_deg) for one in message.sweeps] for message in messages)
    return judge_by_grid(
        messages, layouts, rules, correction, limits, lambda group, batch: _judge(group, batch, limits)
    )


def _judge(messages: list[PrincipalPlane], batch: Batch, limits: PrincipalPlaneSettings) -> list[PrincipalPlaneResult]:
    grid, sun = batch.readings.grid, batch.sun
    plane = screen(batch, np.array([[message.wavelength_nm] for message in messages]), limits)
    verdicts, reasons = batch.conclude([*batch.findings, *plane.findings])

    in_view = sun.known & (sun.zenith_deg <= limits.max_zenith_deg)
    error_deg = np.where(in_view, plane.vertical_error_deg, np.nan)
    no_pointing = Skipped("pointing", "no_even_aureole", np.isnan(error_deg))
    not_run = not_evaluated([*batch.skipped, no_pointing, *plane.skipped])

    radiance = grid.signed(plane.radiance)
    scattering_deg = np.broadcast_to(np.abs(grid.signed_deg), radiance.shape)
    below_deg = limits.first_sound_deg if grid.angle_deg[0] < limits.first_sound_deg else None
    columns = curves(grid.signed_deg, scattering_deg, radiance, grid.signed(plane.uncertainty))
    corrected = [CorrectedPlane(*own, below_deg) for own in columns]

    zeniths_deg = batch.reported_zeniths_deg()
    units = batch.units()
    by_sky = figures(batch.readings.calibration.by_sky_uncertainty)
    mean_readings = batch.mean_readings()
    errors_deg = figures(error_deg)
    ratios = figures(np.exp(batch.gains.steady_log))
    masked = masked_readings(grid, plane.mask, MaskedOffset)
    return [
        PrincipalPlaneResult(
            **header(message),
            verdict=verdicts[row],
            reasons=reasons[row],
            not_evaluated=not_run[row],
            profile="default",
            solar_zenith_deg=zeniths_deg[row],
            zenith_computed=message.solar_zenith_deg is None,
            unit=units[row],
            calibration_basis=None if by_sky[row] is None else "sky",
            calibration_uncertainty=by_sky[row],
            vertical_error_deg=errors_deg[row],
            mean_reading=mean_readings[row],
            sky_to_aureole_ratio=ratios[row],
            masked=masked[row],
            corrected=None if verdicts[row] == "rejected" else corrected[row],
        )
        for row, message in enumerate(messages)
    ]
