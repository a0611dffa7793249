"""A matrix: its centre, its solid angle, and its shape."""

import numpy as np

from processors.arrays import Floats, Ints
from processors.pointing.message import Matrix
from processors.pointing.offsets import PlacedReadings
from processors.pointing.response import Fit, Scans, Unknowns, area_square_deg, fit_response
from processors.pointing.screening import (
    LIT,
    Figures,
    Signal,
    as_scan,
    clipped_edge,
    finding,
    holes,
    is_cut_short,
    misshapen,
    screen,
)
from processors.pointing.settings import PointingSettings
from processors.pointing.torres import ellipses_centre_deg
from processors.results import Reason

_LEAST_LIT = 9
_CENTRAL = 9  # readings that give E(centre)
_SHARPEST_GUESS_DEG = 0.08  # a sharper edge would fall between the readings, and give the fit no slope
# Of the centre's two angles, the radius, and the two terms by which the radius varies around an ellipse.
_SPREAD_DEG = np.array([1.0, 1.0, 1.0, 0.01, 0.01])


def is_truncated(matrix: Matrix) -> Reason | None:
    if is_cut_short(matrix.azimuth_offset_deg) or is_cut_short(matrix.zenith_offset_deg):
        return Reason("truncated_scan", len(matrix.signal), None)
    return None


def measure_matrix(matrix: Matrix, readings: PlacedReadings, settings: PointingSettings) -> Figures | Reason:
    """The figures of a matrix, or why there are none.

    The solid angle is Ω = Σ E ΔS / E(centre) (Torres et al., 2013). The Sun often drifts partly out of the
    matrix, so the fitted response stands in for the cells beyond its edge.
    """
    cells = _cells(matrix)
    if isinstance(cells, Reason):
        return cells
    signal = screen(readings, settings)
    if isinstance(signal, Reason):
        return signal
    if (lit := int(np.count_nonzero(signal.level > 0.5))) < _LEAST_LIT:
        return Reason("unresolved_source", lit, _LEAST_LIT)
    cell_square_deg = _cell_areas(readings, cells)
    fit = _fit(readings, signal, cell_square_deg)
    gaps, spoiled = holes(signal.missing, fit.model, settings)
    if gaps and spoiled:
        return gaps
    horizontal_deg, vertical_deg, radius_deg, *oval_deg = fit.angles_deg.tolist()
    whole_square_deg = area_square_deg(radius_deg, float(fit.edge_deg), float(fit.cubic))
    if (covered := float(fit.model @ cell_square_deg) / whole_square_deg) < settings.min_field_covered:
        return finding("source_off_edge", covered, settings.min_field_covered)
    misfit = np.sqrt(np.mean(fit.residual[(fit.model > LIT) | (signal.level > LIT)] ** 2))
    elongation = 2 * np.hypot(*oval_deg) / max(radius_deg, 1e-3)
    clipped = clipped_edge(signal, float(fit.edge_deg)) if matrix.source == "sun" else None
    if flaw := clipped or misshapen(misfit, elongation, settings):
        return flaw
    distance_deg = np.hypot(readings.horizontal_deg - horizontal_deg, readings.vertical_deg - vertical_deg)
    centre = fit.model.max() + fit.residual[distance_deg.argsort()[:_CENTRAL]].mean()
    area = float((whole_square_deg + fit.residual @ cell_square_deg) / centre)
    if settings.profile in ("ellipses", "torres"):
        centre_deg = ellipses_centre_deg(
            readings.horizontal_deg[cells], readings.vertical_deg[cells], signal.level[cells]
        )
        if centre_deg is None:
            return finding("source_off_edge", covered, None)
        horizontal_deg, vertical_deg = centre_deg
    warnings = [gaps] if gaps else []
    if covered < settings.clear_field_covered:
        warnings.append(finding("source_off_edge", covered, settings.clear_field_covered))
    return Figures(vertical_deg, horizontal_deg, area, warnings)


def _cells(matrix: Matrix) -> Ints | Reason:
    """The index of the reading in each cell of the grid. A cell must be there, even if its signal is not."""
    columns_deg, column = np.unique(np.round(matrix.azimuth_offset_deg, 2), return_inverse=True)
    rows_deg, row = np.unique(np.round(matrix.zenith_offset_deg, 2), return_inverse=True)
    filled = len(np.unique(column * len(rows_deg) + row))
    if (absent := 1 - filled / (_full_count(columns_deg) * _full_count(rows_deg))) > 0:
        return finding("holes_in_scan", absent, 0.0)
    cells = np.empty((len(columns_deg), len(rows_deg)), dtype=np.intp)
    cells[column, row] = np.arange(len(row))
    return cells


def _full_count(lines_deg: Floats) -> int:
    """How many lines the grid has, counting those that were skipped whole."""
    if len(lines_deg) < 2:
        return 2
    steps_deg = np.diff(lines_deg)
    return 1 + int(np.maximum(np.round(steps_deg / np.median(steps_deg)), 1).sum())


def _cell_areas(readings: PlacedReadings, cells: Ints) -> Floats:
    """ΔS of each reading in square degrees, on the grid as the Sun's motion sheared it. A repeated cell counts once."""
    x_by_column, x_by_row = np.gradient(readings.horizontal_deg[cells])
    y_by_column, y_by_row = np.gradient(readings.vertical_deg[cells])
    areas = np.zeros(len(readings.signal))
    areas[cells] = np.abs(x_by_column * y_by_row - x_by_row * y_by_column)
    return areas


def _fit(readings: PlacedReadings, signal: Signal, cell_square_deg: Floats) -> Fit:
    """First as a circle, whose centre then gives each reading its bearing on an ellipse."""
    light = np.maximum(signal.level, 0)
    centre_deg = [light @ angles_deg / light.sum() for angles_deg in (readings.horizontal_deg, readings.vertical_deg)]
    guess_deg = np.array([[*centre_deg, np.sqrt(light @ cell_square_deg / np.pi), 0, 0]])
    outer_deg, inner_deg = (np.sqrt(cell_square_deg[light > share].sum() / np.pi) for share in (0.2, 0.8))
    edge_deg = max(float(outer_deg - inner_deg), _SHARPEST_GUESS_DEG)
    scans = Scans(*(values[None] for values in as_scan(readings, signal)))
    horizontal, vertical, radius = np.tile(np.eye(5)[:3, None], (1, len(light), 1))
    unknowns = Unknowns(horizontal, vertical, radius, _SPREAD_DEG)
    circle = fit_response(scans, unknowns, guess_deg, edge_deg)
    circle_deg, edge_deg = circle.angles_deg, float(circle.edge_deg[0])
    bearing = np.arctan2(readings.vertical_deg - circle_deg[0, 1], readings.horizontal_deg - circle_deg[0, 0])
    radius[:, 3], radius[:, 4] = np.cos(2 * bearing), np.sin(2 * bearing)
    return Fit(*(values[0] for values in fit_response(scans, unknowns, circle_deg, edge_deg)))
