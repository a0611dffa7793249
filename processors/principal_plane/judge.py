"""Principal planes to results, a batch of one grid at a time."""

from collections.abc import Sequence

import numpy as np

from processors.principal_plane.message import PrincipalPlane
from processors.principal_plane.result import CorrectedPlane, MaskedOffset, PrincipalPlaneResult
from processors.principal_plane.screen import screen
from processors.principal_plane.settings import PrincipalPlaneSettings
from processors.results import header
from processors.rules import Rules
from processors.scans.batch import Batch, judge_by_grid
from processors.scans.findings import Skipped, conclude, curves, figures, masked_readings, not_evaluated
from processors.scans.grid import Layout


def judge_principal_planes(messages: Sequence[PrincipalPlane], rules: Rules) -> list[PrincipalPlaneResult]:
    """One result a message, in order. None depends on the rest of the batch."""
    limits = rules.principal_plane
    layouts: list[Layout] = [[(sweep.gain, sweep.offset_deg) for sweep in message.sweeps] for message in messages]
    return judge_by_grid(messages, layouts, limits, lambda group, batch: _judge(group, batch, limits))


def _judge(messages: list[PrincipalPlane], batch: Batch, limits: PrincipalPlaneSettings) -> list[PrincipalPlaneResult]:
    grid = batch.readings.grid
    plane = screen(batch, np.array([[message.wavelength_nm] for message in messages]), limits)
    verdicts, reasons = conclude([*batch.findings, *plane.findings])
    error_deg = np.where(batch.readings.zenith_deg[:, 0] <= limits.max_zenith_deg, plane.vertical_error_deg, np.nan)
    skipped = [*batch.skipped, Skipped("pointing", "no_even_aureole", np.isnan(error_deg)), *plane.skipped]
    radiance = grid.signed(plane.radiance)
    scattering_deg = np.broadcast_to(np.abs(grid.signed_deg), radiance.shape)
    below_deg = limits.first_sound_deg if grid.angle_deg[0] < limits.first_sound_deg else None
    return [
        PrincipalPlaneResult(
            **header(message),
            verdict=verdict,
            reasons=why,
            not_evaluated=not_run,
            profile="default",
            solar_zenith_deg=message.solar_zenith_deg,
            vertical_error_deg=error,
            sky_to_aureole_ratio=ratio,
            masked=masked,
            corrected=None if verdict == "rejected" else CorrectedPlane(offsets, angles, values, errors, below_deg),
        )
        for message, verdict, why, not_run, error, ratio, masked, (offsets, angles, values, errors) in zip(
            messages,
            verdicts,
            reasons,
            not_evaluated(skipped),
            figures(error_deg),
            figures(np.exp(batch.log_gain_ratio)),
            masked_readings(grid, plane.mask, MaskedOffset),
            curves(grid.signed_deg, scattering_deg, radiance, grid.signed(plane.uncertainty)),
            strict=True,
        )
    ]
