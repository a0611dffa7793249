"""One measurement of any kind, with its verdict, its reasons and its readings."""

from collections.abc import Mapping
from datetime import timedelta

from fastapi import Response

from dashboards.page import lookup, words
from dashboards.page.charts import sky_scans, sun_scans
from dashboards.page.charts.chart import Chart
from dashboards.page.rendering import render
from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult
from processors.direct_sun.result import DirectSunResult
from processors.messages import Message
from processors.pointing.message import Cross, Matrix
from processors.pointing.result import CrossResult, MatrixResult
from processors.principal_plane.message import PrincipalPlane
from processors.principal_plane.result import PrincipalPlaneResult
from processors.results import Result
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store
from streams.store.queries import Selection

# Shown for each kind that has the field.
_FIGURES = {
    "vertical_error_deg": "Vertical error",
    "horizontal_error_deg": "Horizontal error",
    "vertical_branch_gap_deg": "Vertical branch gap",
    "horizontal_branch_gap_deg": "Horizontal branch gap",
    "field_of_view_deg": "Field of view",
    "sky_to_aureole_ratio": "Sky over aureole gain",
    "aureole_exponent": "Aureole exponent",
    "solar_zenith_deg": "Sun's zenith angle",
    "solar_azimuth_deg": "Sun's bearing",
    "aod_500": "Optical depth at 500 nm",
    "angstrom_exponent": "Ångström exponent",
    "air_mass": "Air mass",
}
_CHANNELS = 32  # how far to look for the next scan at the same wavelength
_AROUND, _MOST_AROUND = timedelta(hours=8), 300
_INSTANT = timedelta(microseconds=1)


def view(store: Store, settings: Settings, query: Mapping[str, str]) -> Response:
    message, result = lookup.measurement(store, query)
    charts, readings = _charts(store, message, result)
    earlier, later = (
        next((one for one in side if one.wavelength_nm == result.wavelength_nm), None)
        for side in _neighbours(store, result, _CHANNELS)
    )
    return render(
        "measurement",
        simulated=result.simulated,
        result=result,
        figures=[
            (label, words.field(name, getattr(result, name))[1])
            for name, label in _FIGURES.items()
            if hasattr(result, name)
        ],
        masked=sky_scans.masked_by_reason(readings),
        charts=charts,
        earlier=earlier,
        later=later,
    )


def _charts(store: Store, message: Message, result: Result) -> tuple[list[Chart], list[sky_scans.Reading]]:
    match message, result:
        case Almucantar() as scan, AlmucantarResult() as judged:
            readings = sky_scans.almucantar_readings(scan, judged)
            return sky_scans.almucantar_charts(readings, judged), readings
        case PrincipalPlane() as plane, PrincipalPlaneResult() as judged_plane:
            readings = sky_scans.plane_readings(plane, judged_plane)
            return sky_scans.plane_charts(readings, judged_plane), readings
        case Cross() as cross, CrossResult() as judged_cross:
            return sun_scans.cross_charts(cross, judged_cross), []
        case Matrix() as matrix, MatrixResult() as judged_matrix:
            return [sun_scans.matrix_chart(matrix, judged_matrix)], []
    assert isinstance(result, DirectSunResult)
    before, after = _neighbours(store, result, _MOST_AROUND)
    around = [one for one in (*reversed(before), result, *after) if abs(one.time - result.time) <= _AROUND]
    return [sun_scans.spectrum_chart(result), sun_scans.course_chart(result, around)], []


def _neighbours(store: Store, result: Result, most: int) -> tuple[list[Result], list[Result]]:
    """Those of its kind before and after it, the nearest first."""
    before = Selection(instruments=[result.instrument], kind=result.kind, until=result.time)
    after = Selection(instruments=[result.instrument], kind=result.kind, since=result.time + _INSTANT)
    return (
        list(queries.results(store, before, newest_first=True, limit=most)),
        list(queries.results(store, after, limit=most)),
    )
