import math

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.messages import Site
from processors.pointing.field_of_view import cone_angle_deg
from processors.pointing.judge import judge_matrices
from processors.pointing.result import MatrixResult
from processors.pointing.settings import PointingSettings
from processors.rules import Rules
from tests.support.pointing import PEAK, matrix

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
LISTS = ("azimuth_offset_deg", "zenith_offset_deg", "seconds", "signal")


def judged(message, **settings):
    return judge_matrices([message], Rules(pointing=PointingSettings(**settings)))[0]


def with_readings(message, indices):
    return msgspec.structs.replace(message, **{name: [getattr(message, name)[i] for i in indices] for name in LISTS})


def with_signal(message, change):
    return msgspec.structs.replace(message, signal=list(change(np.array(message.signal))))


def test_a_cones_angle():
    assert cone_angle_deg(2 * math.pi) == pytest.approx(180)
    assert cone_angle_deg(3.445e-4) == pytest.approx(1.2, abs=1e-4)


@pytest.mark.parametrize("profile", ["default", "ellipses"])
@pytest.mark.parametrize("source", ["sun", "laboratory"])
@pytest.mark.parametrize(("vertical", "horizontal", "field"), [(0.04, -0.03, 1.13), (-0.1, 0.15, 1.32)])
def test_finds_the_centre_and_the_solid_angle(profile, source, vertical, horizontal, field):
    result = judged(matrix(vertical, horizontal, field, source), profile=profile)
    assert (result.verdict, result.profile, result.source) == ("clear", profile, source)
    # Contours drawn between readings 0.1° apart cannot follow a laser's sharp edge as well.
    allowed = 0.01 if (profile, source) == ("ellipses", "laboratory") else 0.003
    assert math.hypot(result.vertical_error_deg - vertical, result.horizontal_error_deg - horizontal) < allowed
    assert result.field_of_view_deg == pytest.approx(field, rel=0.005)
    assert result.solid_angle_sr == pytest.approx(math.pi * math.radians(field / 2) ** 2, rel=0.01)


def test_the_solid_angle_is_the_papers_sum_whatever_the_shape():
    message = matrix(0, 0, source="laboratory")
    radius = np.hypot(message.azimuth_offset_deg, message.zenith_offset_deg)
    signal = np.exp(-((radius / 0.6) ** 4)) + 0.015 * (abs(radius - 0.9) < 0.05)  # with a ring of stray light
    result = judged(with_signal(message, lambda _: 1e4 * signal))
    assert result.solid_angle_sr == pytest.approx(signal.sum() * math.radians(0.1) ** 2, rel=0.005)


def test_an_oval_field_keeps_its_centre():
    result = judged(matrix(source="laboratory", oval=1.05))
    assert (result.vertical_error_deg, result.horizontal_error_deg) == pytest.approx((0.04, -0.03), abs=0.002)


def test_the_laboratory_needs_no_coordinates_and_the_sun_does():
    nowhere = Site("Bench")
    assert judged(matrix(source="laboratory", site=nowhere)).verdict == "clear"
    assert judged(msgspec.structs.replace(matrix(), site=nowhere)).reasons[0].code == "no_coordinates"


def test_the_order_of_the_readings_does_not_matter():
    serpentine = [21 * column + (20 - row if column % 2 else row) for column in range(21) for row in range(21)]
    assert judged(with_readings(matrix(), serpentine)) == judged(matrix())


def test_a_sun_partly_outside_is_completed_and_said_to_be():
    result = judged(matrix(-0.5, -0.5))
    assert (result.verdict, result.reasons[0].code) == ("partial", "source_off_edge")
    assert result.field_of_view_deg == pytest.approx(1.2, rel=0.01)


@pytest.mark.parametrize(
    ("message", "code"),
    [
        (matrix(1.5), "source_off_edge"),
        (with_signal(matrix(), lambda s: s * 0 + 7), "flat_signal"),
        (with_signal(matrix(), lambda s: np.minimum(s, 0.8 * PEAK)), "saturated_signal"),
        (with_signal(matrix(source="laboratory"), lambda s: np.minimum(s, 0.8 * PEAK)), "saturated_signal"),
        (with_signal(matrix(), lambda s: s * (1 - 0.3 * (abs(np.arange(441) - 200) < 25))), "unsteady_signal"),
        (with_signal(matrix(), lambda s: np.where(np.arange(441) == 220, 1e4, 0)), "unresolved_source"),
        (with_signal(matrix(), lambda s: [*s[:220], None, *s[221:]]), "holes_in_scan"),
        (
            with_signal(matrix(), lambda s: [value if value > 100 or k % 3 else None for k, value in enumerate(s)]),
            "holes_in_scan",
        ),
        (with_readings(matrix(), [k for k in range(441) if k != 220]), "holes_in_scan"),
        (with_readings(matrix(), [k for k in range(441) if k // 21 != 8]), "holes_in_scan"),
        (with_readings(matrix(), range(210)), "truncated_scan"),
        (with_readings(matrix(), []), "truncated_scan"),
    ],
)
def test_bad_input_gets_a_reason_and_no_figure(message, code):
    result = judged(message)
    assert (result.verdict, [reason.code for reason in result.reasons]) == ("rejected", [code])
    assert {result.vertical_error_deg, result.total_error_deg, result.field_of_view_deg, result.solid_angle_sr} == {
        None
    }


def test_a_hole_in_a_dark_corner_is_only_noted():
    result = judged(with_signal(matrix(source="laboratory"), lambda signal: [None, *signal[1:]]))
    assert (result.verdict, result.reasons[0].code) == ("partial", "holes_in_scan")
    assert result.field_of_view_deg == pytest.approx(1.2, rel=0.005)


@pytest.mark.slow
@given(
    st.sampled_from(["sun", "laboratory"]),
    st.sampled_from(["default", "ellipses"]),
    st.lists(st.tuples(st.integers(0, 440), st.integers(1, 200), st.none() | st.floats(-1e300, 1e300)), max_size=4),
    st.sampled_from([0.0, 0.476, 4.0, -4.0]),
)
def test_any_damage_gives_a_plain_finite_result(source, profile, runs, step_s):
    message = matrix(source=source)
    message.seconds = [step_s * index for index in range(441)]
    for start, count, value in runs:
        message.signal[start : start + count] = [value] * min(count, 441 - start)
    result = judged(message, profile=profile)
    assert msgspec.json.decode(msgspec.json.encode(result), type=MatrixResult) == result
    assert (result.verdict == "rejected") == (result.field_of_view_deg is None)
