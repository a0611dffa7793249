"""The page and `plot` draw the same curves."""

import json

import msgspec
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from dashboards.page.charts.chart import chart_of
from dashboards.plots.drawing import draw
from processors import pipeline
from processors.health.quantities import QUANTITIES, limits
from processors.kinds import ANY_MESSAGE, KINDS
from processors.rules import RuleBook, Rules
from streams.wording import healthy_range, number
from tests.support.messages import line
from tests.support.page import crosses, small_network

LIMITS = limits(Rules())


def both_ways(message):
    """Each plot as plotly.js is given it, beside matplotlib's axes."""
    plots = KINDS[message.kind].curves(message, pipeline.judge([message], RuleBook())[0])
    figure = draw(["Heading"], plots, LIMITS)
    FigureCanvasAgg(figure).draw()
    return [(json.loads(chart_of(plot, LIMITS).figure()), axes) for plot, axes in zip(plots, figure.axes, strict=True)]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["almucantar", "principal_plane", "cross", "direct_sun"])
def test_both_draw_the_same_points_under_the_same_names(kind):
    drawn = both_ways(next(message for message in small_network() if message.kind == kind))
    assert drawn
    for figure, axes in drawn:
        assert figure["data"]
        for trace, curve in zip(figure["data"], axes.lines, strict=False):
            assert curve.get_label().startswith(trace["name"])
            assert list(curve.get_xdata()) == trace["x"]
            assert [y for y in curve.get_ydata() if y == y] == [y for y in trace["y"] if y is not None]


@pytest.mark.slow
def test_both_number_the_branches_from_0_and_let_the_zenith_angle_grow_downward():
    vertical, horizontal, (centre, axes) = both_ways(crosses()[0])
    names = [trace["name"] for figure, _ in (vertical, horizontal) for trace in figure["data"]]
    assert names == [f"Branch {number}" for number in range(4)]
    bottom, top = centre["layout"]["yaxis"]["range"]
    assert bottom > top
    assert axes.get_ylim() == (bottom, top)


@pytest.mark.slow
@pytest.mark.parametrize("value", [None, 0, -999, 1e308, 1e-320])
def test_absurd_readings_break_neither(value):
    sweeps = [{"gain": "sky", "azimuth_deg": [6, -6, 0, 350], "radiance": [value] * 4}]
    messages = [line(sweeps=sweeps), line("matrix", signal=[value]), line("cross", branches=[]), line(sweeps=[])]
    for message in map(msgspec.json.Decoder(ANY_MESSAGE).decode, messages):
        for figure, _ in both_ways(message):
            assert all(abs(y or 0) < 1e30 for trace in figure["data"] for y in trace["y"])


def test_every_figure_is_a_field_and_names_a_quantity_that_exists():
    for kind in KINDS.values():
        for figure in kind.figures:
            assert hasattr(kind.result, figure.field.partition(".")[0]), figure
            assert figure.quantity is None or QUANTITIES[figure.quantity].unit.strip() == figure.unit.strip(), figure


@pytest.mark.parametrize(
    ("value", "unit", "words"),
    [(0.3571, "%", "35.7%"), (12.0, "%", "1,200%"), (-0.0004, "°", "0°"), (-4.9, "V", "−4.9 V"), (None, "°", "–")],
)
def test_a_number_comes_with_its_unit(value, unit, words):
    assert number(value, unit) == words


def test_a_range_is_said_in_the_fewest_words():
    ranges = [healthy_range(bounds, "°") for bounds in ((-0.1, 0.1), (None, 0.1), (1.1, None), (1.1, 1.3))]
    assert ranges == ["±0.1°", "up to 0.1°", "from 1.1°", "1.1° to 1.3°"]
