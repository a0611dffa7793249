"""The verdicts on crosses and matrices."""

import math
from collections.abc import Sequence

from processors.channels import matching_channel
from processors.correction import NO_CORRECTION, Correction
from processors.pointing import cross, matrix
from processors.pointing.branches import inner_part, is_truncated
from processors.pointing.field_of_view import SR_PER_SQUARE_DEG, cone_angle_deg, vicarious_field_of_view_deg
from processors.pointing.message import Cross, Matrix
from processors.pointing.offsets import sun_centred
from processors.pointing.result import CrossResult, MatrixResult, PointingResult
from processors.pointing.screening import Figures, finding
from processors.pointing.settings import PointingSettings
from processors.results import NotEvaluated, Reason, header
from processors.rules import Rules

_NO_COORDINATES = Reason("no_coordinates", None, None)


def judge_crosses(messages: Sequence[Cross], rules: Rules, correction: Correction = NO_CORRECTION) -> list[CrossResult]:
    """One result a message, in order."""
    settings = rules.pointing
    profile = settings.profile if settings.profile in ("midpoints", "torres") else "default"
    outcomes: list[cross.Outcome] = []
    whole = {}
    inner = [inner_part(message, settings) for message in messages]
    for index, (message, readings) in enumerate(zip(inner, sun_centred(inner), strict=True)):
        truncated = is_truncated(messages[index]) or is_truncated(message)
        outcomes.append(truncated or _NO_COORDINATES)
        if readings is not None and not truncated:
            whole[index] = message, readings
    for index, outcome in zip(whole, cross.measure_crosses(list(whole.values()), settings), strict=True):
        outcomes[index] = outcome
    results = []
    for message, outcome in zip(messages, outcomes, strict=True):
        result = CrossResult(**header(message), verdict="rejected", reasons=[], not_evaluated=[], profile=profile)
        if isinstance(outcome, cross.Clouded):
            outcome, result.unclouded_pair = outcome
        _fill(result, outcome, message.wavelength_nm, settings)
        if isinstance(outcome, Figures):
            result.vertical_branch_gap_deg = round(outcome.vertical_branch_gap_deg, 4)
            result.horizontal_branch_gap_deg = round(outcome.horizontal_branch_gap_deg, 4)
        results.append(result)
    return results


def judge_matrices(
    messages: Sequence[Matrix], rules: Rules, correction: Correction = NO_CORRECTION
) -> list[MatrixResult]:
    """One result a message, in order."""
    settings = rules.pointing
    profile = settings.profile if settings.profile in ("ellipses", "torres") else "default"
    results = []
    for message, readings in zip(messages, sun_centred(messages), strict=True):
        result = MatrixResult(
            **header(message), verdict="rejected", reasons=[], not_evaluated=[], profile=profile, source=message.source
        )
        outcome = matrix.is_truncated(message) or (
            _NO_COORDINATES if readings is None else matrix.measure_matrix(message, readings, settings)
        )
        _fill(result, outcome, message.wavelength_nm, settings)
        results.append(result)
    return results


def _fill(result: PointingResult, outcome: Figures | Reason, wavelength_nm: float, settings: PointingSettings) -> None:
    if isinstance(outcome, Reason):
        result.reasons = [outcome]
        result.not_evaluated = [NotEvaluated(check, outcome.code) for check in ("pointing", "field_of_view")]
        return
    solid_angle_sr = outcome.area_square_deg * SR_PER_SQUARE_DEG
    result.vertical_error_deg = round(outcome.vertical_error_deg, 4)
    result.horizontal_error_deg = round(outcome.horizontal_error_deg, 4)
    result.total_error_deg = round(math.hypot(outcome.vertical_error_deg, outcome.horizontal_error_deg), 4)
    result.solid_angle_sr = round(solid_angle_sr, 8)
    result.field_of_view_deg = round(cone_angle_deg(solid_angle_sr), 4)
    result.reasons = list(outcome.warnings)
    calibrated = {channel.wavelength_nm: channel for channel in settings.vicarious_channels}
    if channel_nm := matching_channel(wavelength_nm, calibrated):
        vicarious_deg = vicarious_field_of_view_deg(calibrated[channel_nm])
        result.vicarious_field_of_view_deg = round(vicarious_deg, 4)
        if (difference := abs(result.field_of_view_deg / vicarious_deg - 1)) > settings.max_vicarious_difference:
            result.reasons.append(finding("vicarious_mismatch", difference, settings.max_vicarious_difference))
    result.verdict = "partial" if result.reasons else "clear"
