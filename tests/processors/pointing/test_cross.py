import gzip
import json
import math
from datetime import UTC, datetime, timedelta

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.kinds import ANY_MESSAGE, REASONS
from processors.messages import Site
from processors.pointing.judge import judge_crosses
from processors.pointing.message import Cross
from processors.pointing.result import CrossResult
from processors.pointing.settings import PointingSettings, VicariousChannel
from processors.pointing.torres import midpoints_centre_deg
from processors.rules import Rules
from tests.support.pointing import MORNING, PEAK, cross

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def judged(message, **settings):
    return judge_crosses([message], Rules(pointing=PointingSettings(**settings)))[0]


def changed(message, change, branches=range(4)):
    for index in branches:
        message.branches[index].signal = list(change(np.array(message.branches[index].signal)))
    return message


def assert_refused(result, code):
    assert (result.verdict, [reason.code for reason in result.reasons]) == ("rejected", [code])
    assert [name for name in result.__struct_fields__ if name.endswith(("_deg", "_sr")) and getattr(result, name)] == []
    assert {entry.check for entry in result.not_evaluated} == {"pointing", "field_of_view"}
    assert msgspec.json.decode(msgspec.json.encode(result), type=CrossResult) == result


@pytest.mark.parametrize("profile", ["default", "midpoints"])
@pytest.mark.parametrize("reach", [2, 4])
@pytest.mark.parametrize(("vertical", "horizontal", "field"), [(0, 0, 1.2), (0.3, -0.35, 1.13), (-0.5, 0.1, 1.32)])
def test_finds_both_errors_and_the_field(profile, reach, vertical, horizontal, field):
    result = judged(cross(vertical, horizontal, field=field, reach=reach), profile=profile)
    assert (result.verdict, result.profile) == ("clear", profile)
    assert math.hypot(result.vertical_error_deg - vertical, result.horizontal_error_deg - horizontal) < 0.005
    assert result.total_error_deg == pytest.approx(math.hypot(vertical, horizontal), abs=0.005)
    assert result.field_of_view_deg == pytest.approx(field, rel=0.01)


@pytest.mark.parametrize(
    ("site", "time"),
    [
        (Site("Canberra", -35.27, 149.11, 600), datetime(2024, 6, 21, 2, 4, 30, tzinfo=UTC)),  # the Sun crosses north
        (Site("Quito", -0.2, -78.5, 2800), datetime(2024, 3, 20, 21, 30, tzinfo=UTC)),  # it drops straight down
    ],
)
def test_the_suns_motion_leaves_no_gap(site, time):
    result = judged(cross(site=site, time=time))
    assert max(result.vertical_branch_gap_deg, result.horizontal_branch_gap_deg) < 0.003
    assert (result.vertical_error_deg, result.horizontal_error_deg) == pytest.approx((0.04, -0.03), abs=0.003)


def test_branches_that_disagree_keep_their_figures():
    result = judged(cross(gaps=(0.213, 0.01)))
    assert (result.verdict, result.reasons[0].code, result.reasons[0].limit) == ("partial", "branches_disagree", 0.02)
    assert (result.vertical_branch_gap_deg, result.horizontal_branch_gap_deg) == pytest.approx((0.213, 0.01), abs=0.003)


def test_the_order_of_the_branches_does_not_matter():
    message = cross(gaps=(0.1, 0))
    expected = judged(message)
    message.branches = [message.branches[index] for index in (2, 0, 3, 1)]
    assert judged(message) == expected


def test_midpoints_average_the_levels_of_a_lopsided_peak():
    # The sides of this triangle stand at level − 1 and 2 (1 − level).
    offset = np.linspace(-2, 3, 51)
    assert midpoints_centre_deg(offset, np.interp(offset, [-1, 0, 2], [0, 1, 0])) == pytest.approx(0.25)
    assert midpoints_centre_deg(offset, np.interp(offset, [-1, 0, 3], [0, 1, 0.3])) is None


def test_midpoints_are_not_the_default_under_another_name():
    message = cross(reach=4)
    assert judged(message, profile="torres").vertical_error_deg != judged(message).vertical_error_deg


@pytest.mark.parametrize(("branch", "spared"), [(1, "horizontal"), (2, "vertical")])
def test_a_cloud_rejects_the_cross_and_spares_the_other_axis(branch, spared):
    dip = 1 - 0.25 * np.exp(-(((np.arange(41) - 22) / 3) ** 2))
    result = judged(changed(cross(0.1, 0.1, gaps=(0.15, 0.15)), lambda signal: signal * dip, [branch]))
    assert_refused(result, "unsteady_signal")
    assert REASONS[result.reasons[0].code].cause == "weather"
    assert result.unclouded_pair.direction == spared
    assert (result.unclouded_pair.error_deg, result.unclouded_pair.branch_gap_deg) == pytest.approx(
        (0.1, 0.15), abs=0.005
    )


def test_a_cloud_on_both_axes_spares_nothing():
    result = judged(changed(cross(), lambda signal: signal * (1 + 0.2 * np.sin(np.arange(41))), [0, 3]))
    assert_refused(result, "unsteady_signal")
    assert result.unclouded_pair is None


def test_a_setting_sun_that_dims_steadily_is_no_cloud():
    message = cross()
    for branch in message.branches:
        seconds = (branch.tracked_at - message.time).total_seconds() + np.array(branch.seconds)
        branch.signal = list(branch.signal * np.exp(-seconds / 600))
    result = judged(message)
    assert result.verdict == "clear"
    assert result.vertical_error_deg == pytest.approx(0.04, abs=0.002)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda signal: signal * 0, "flat_signal"),
        (lambda signal: signal * 0 + 500, "flat_signal"),
        (lambda signal: np.arange(41) % 5 * 1.0, "flat_signal"),
        (lambda signal: np.minimum(signal, 0.9 * PEAK), "saturated_signal"),
        (lambda signal: np.minimum((signal // 100) * 300, 32767), "saturated_signal"),
        (lambda signal: np.where(np.arange(41) == 20, PEAK, 2.0), "unresolved_source"),
        (lambda signal: [None] * 41, "holes_in_scan"),
        (lambda signal: [*signal[:19], None, *signal[20:]], "holes_in_scan"),
        (lambda signal: [*signal[:19], -999.0, *signal[20:]], "holes_in_scan"),
        (lambda signal: [*signal[:20], *[None] * 21], "holes_in_scan"),
    ],
)
def test_a_bad_signal_gets_a_reason_and_no_figure(change, code):
    assert_refused(judged(changed(cross(), change)), code)


def test_a_known_full_scale_is_saturation():
    assert_refused(judged(cross(), saturation_counts=PEAK), "saturated_signal")


def test_a_reading_missing_in_the_dark_is_only_noted():
    result = judged(changed(cross(), lambda signal: [None, *signal[1:]], [0]))
    assert (result.verdict, result.reasons[0].code) == ("partial", "holes_in_scan")
    assert result.vertical_error_deg == pytest.approx(0.04, abs=0.002)


@pytest.mark.parametrize("vertical", [1.0, 1.9])
def test_a_sun_off_the_edge_is_not_blamed_on_the_weather(vertical):
    assert_refused(judged(cross(vertical)), "source_off_edge")
    assert REASONS["source_off_edge"].cause != "weather"


def test_a_sun_near_the_zenith_cannot_be_swept():
    overhead = cross(site=Site("Quito", -0.2, -78.5, 2800), time=datetime(2024, 3, 20, 16, 45, tzinfo=UTC))
    assert_refused(judged(overhead), "sweep_too_narrow")


@pytest.mark.parametrize("kept", [0, 1, 3])
def test_missing_branches(kept):
    message = cross()
    del message.branches[kept:]
    assert_refused(judged(message), "truncated_scan")


@pytest.mark.parametrize("kept", [0, 20, 30])
def test_a_branch_cut_short(kept):
    message = cross()
    branch = message.branches[3]
    del branch.offset_deg[kept:], branch.seconds[kept:], branch.signal[kept:]
    assert_refused(judged(message), "truncated_scan")


def test_wrong_or_absent_time_and_place():
    message = cross()
    assert_refused(judged(msgspec.structs.replace(message, site=Site("Somewhere"))), "no_coordinates")
    assert_refused(judged(msgspec.structs.replace(message, site=Site("Antipodes", -41.66, 175.29))), "sun_not_up")
    message.branches[3].tracked_at += timedelta(days=400)
    assert_refused(judged(message), "scan_too_long")


def test_axes_of_different_width():
    message = cross()
    message.branches[2:] = cross(field=0.9).branches[2:]
    assert_refused(judged(message), "field_not_round")


@pytest.mark.parametrize(("implied_deg", "verdict"), [(1.21, "clear"), (1.3, "partial")])
def test_the_vicarious_field_stands_beside_the_measured_one(implied_deg, verdict):
    solid_angle_sr = 2 * math.pi * (1 - math.cos(math.radians(implied_deg / 2)))
    channel = VicariousChannel(1020, 70.0, 14_000, 70 / 14_000 / solid_angle_sr / 128, sky_to_sun_gain=128)
    result = judged(
        cross(), vicarious_channels=(msgspec.structs.replace(channel, wavelength_nm=870, sun_counts=1), channel)
    )
    assert (result.vicarious_field_of_view_deg, result.verdict) == (implied_deg, verdict)
    other = msgspec.structs.replace(channel, wavelength_nm=870)
    assert judged(cross(), vicarious_channels=(other,)).vicarious_field_of_view_deg is None


@pytest.mark.slow
def test_no_result_depends_on_its_batch():
    messages = [cross(0.01 * k, reach=2 + 2 * (k % 2), time=MORNING + timedelta(minutes=k), seed=k) for k in range(70)]
    changed(messages[3], lambda signal: signal / 2, [0])
    del messages[5].branches[2:]
    assert judge_crosses(messages, Rules()) == [judged(message) for message in messages]


@pytest.mark.slow
@given(st.data())
def test_any_damage_gives_a_plain_finite_result(data):
    message = cross()
    for _ in range(data.draw(st.integers(1, 6))):
        branch = data.draw(st.sampled_from(message.branches))
        name, values = data.draw(
            st.sampled_from(
                [
                    ("signal", st.none() | st.floats(allow_nan=False, allow_infinity=False)),
                    ("offset_deg", st.floats(-360, 360)),
                    ("seconds", st.floats(-1000, 1000)),
                ]
            )
        )
        start, count = data.draw(st.integers(0, 40)), data.draw(st.integers(1, 41))
        getattr(branch, name)[start : start + count] = [data.draw(values)] * min(count, 41 - start)
    result = judged(message)
    assert msgspec.json.decode(msgspec.json.encode(result), type=CrossResult) == result
    assert all(reason.code in REASONS for reason in result.reasons)
    assert (result.verdict == "rejected") == (result.vertical_error_deg is None)


@pytest.mark.slow
def test_the_simulated_set(data):
    folder = data / "simulated"
    with gzip.open(folder / "pointing.jsonl.gz") as lines, gzip.open(folder / "pointing.truth.jsonl.gz") as truths:
        pairs = [(msgspec.json.decode(a, type=ANY_MESSAGE), json.loads(b)) for a, b in zip(lines, truths, strict=True)]
    messages, truths = zip(*(pair for pair in pairs if isinstance(pair[0], Cross)), strict=True)
    rows = list(zip(judge_crosses(messages, Rules()), truths, strict=True))
    assert all((result.verdict == "rejected") == (truth["condition"] == "cloud") for result, truth in rows)
    misses = [
        math.hypot(r.vertical_error_deg - t["vertical_error_deg"], r.horizontal_error_deg - t["horizontal_error_deg"])
        for r, t in rows
        if r.verdict != "rejected"
    ]
    assert np.percentile(misses, 95) < 0.003


@pytest.mark.parametrize("profile", ["default", "midpoints"])
@pytest.mark.parametrize("outer_signal", [900.0, 32_000.0, None])
def test_only_the_inner_part_of_a_wide_cross_counts(profile, outer_signal):
    """Beyond ±2° the instrument reads the aureole at a higher gain, which may even saturate."""
    message = cross(0.2, -0.1, reach=4)
    plain = judged(message, profile=profile)
    for branch in message.branches:
        readings = zip(branch.offset_deg, branch.signal, strict=True)
        branch.signal = [outer_signal if abs(offset_deg) > 2.1 else signal for offset_deg, signal in readings]
    assert plain.verdict == "clear"
    assert judged(message, profile=profile) == plain


def test_the_schema_states_the_sign_of_the_zenith_offset():
    assert "positive DOWNWARD" in json.dumps(msgspec.json.schema(Cross))
    assert judged(cross(vertical=0.2)).vertical_error_deg == pytest.approx(0.2, abs=0.005)
