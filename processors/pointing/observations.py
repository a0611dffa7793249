"""What crosses and matrices tell the diagnosis."""

from collections.abc import Iterator, Sequence

from processors.observations import (
    DIRECTIONS,
    Axis,
    Centring,
    FieldOfView,
    Observation,
    Sample,
    SunSighting,
    collimator,
)
from processors.pointing.result import CrossResult, MatrixResult, PointingResult
from processors.rules import Rules


def cross_observations(day: Sequence[CrossResult], rules: Rules) -> Iterator[Observation]:
    for cross in day:
        yield from _sun_sighting(cross)
        if axes := _cross_axes(cross):
            is_valid = len(axes) == len(DIRECTIONS) and not _has_reason(cross, "branches_disagree")
            yield Centring(cross.time, collimator(cross.wavelength_nm), "cross", axes, is_valid)
        yield from _field_of_view(cross)


def matrix_observations(day: Sequence[MatrixResult], rules: Rules) -> Iterator[Observation]:
    for matrix in day:
        on_the_sun = matrix.source == "sun"
        if on_the_sun:
            yield from _sun_sighting(matrix)
        if axes := _axes(matrix, (None, None)):
            tube, is_valid = collimator(matrix.wavelength_nm), len(axes) == len(DIRECTIONS)
            yield Centring(matrix.time, tube, "matrix" if on_the_sun else "laboratory", axes, is_valid)
        yield from _field_of_view(matrix)


def _has_reason(result: PointingResult, code: str) -> bool:
    return any(reason.code == code for reason in result.reasons)


def _sun_sighting(result: PointingResult) -> Iterator[SunSighting]:
    saw_the_sun = result.verdict != "rejected" or _has_reason(result, "sun_not_up")
    if saw_the_sun and result.latitude is not None and result.longitude is not None:
        yield SunSighting(result.time, result.latitude, result.longitude, None)


def _cross_axes(cross: CrossResult) -> tuple[Axis, ...]:
    """Of a rejected cross, the axis that the cloud spared, unless the Sun itself was seen under cloud."""
    if cross.verdict != "rejected":
        return _axes(cross, (cross.vertical_branch_gap_deg, cross.horizontal_branch_gap_deg))
    pair = cross.unclouded_pair
    if pair is None or (cross.direct_sun and cross.direct_sun.cloudy):
        return ()
    return (Axis(pair.direction, pair.error_deg, pair.branch_gap_deg),)


def _axes(result: PointingResult, gaps_deg: tuple[float | None, float | None]) -> tuple[Axis, ...]:
    if result.verdict == "rejected":
        return ()
    figures = zip(DIRECTIONS, (result.vertical_error_deg, result.horizontal_error_deg), gaps_deg, strict=True)
    return tuple(Axis(way, error_deg, gap_deg) for way, error_deg, gap_deg in figures if error_deg is not None)


def _field_of_view(result: PointingResult) -> Iterator[Observation]:
    if result.verdict == "rejected" or result.field_of_view_deg is None:
        return
    tube = collimator(result.wavelength_nm)
    yield FieldOfView(result.time, tube, result.field_of_view_deg)
    if tube == "visible":
        yield Sample(result.time, "field_of_view_deg", result.field_of_view_deg)
