"""`check` and the monitor admit the same messages, and count repeats alike."""

import json

import pytest

from aureole.settings import load_settings
from streams.codec import decode_message
from streams.monitor.monitor import scratch_monitor
from streams.offline import evaluation
from streams.offline.evaluation import evaluated_days
from streams.offline.lines import results_in
from streams.settings import Settings
from streams.store import queries
from tests.support.messages import line

REGISTER = """
[[register.sites]]
name = "Hill"
latitude = 38.0
longitude = -4.0
elevation_m = 500
other_names = ["hill_top"]

[[register.sites]]
name = "Coast"

[[register.deployments]]
instrument = "917"
site = "Hill"
since = 2021-01-01
until = 2021-06-30
filters = [{ read_as_nm = 500, wavelength_nm = 532 }]
"""


def by_check(batch, settings, complain):
    return list(results_in(evaluation.checked([batch], settings, complain)))


def by_monitor(batch, settings, complain):
    with scratch_monitor(settings) as monitor:
        monitor.digest([batch], complain)
        return list(queries.results(monitor.store))


def by_monitor_one_at_a_time(batch, settings, complain):
    with scratch_monitor(settings) as monitor:
        monitor.digest([[item] for item in batch], complain)
        return list(queries.results(monitor.store))


@pytest.fixture(params=[by_check, by_monitor, by_monitor_one_at_a_time])
def judged(request):
    def judge(*lines, settings=None, complain=pytest.fail):
        batch = [decode_message(text.encode(), f"test:{number}") for number, text in enumerate(lines, 1)]
        return request.param(batch, settings or Settings(), complain)

    return judge


@pytest.fixture
def registered(tmp_path):
    (tmp_path / "aureole.toml").write_text(REGISTER)
    return load_settings(tmp_path / "aureole.toml")


def reading(aod=0.1, **changes):
    return line("direct_sun", channels=[{"wavelength_nm": 500, "aod": aod, "triplet_range": 0.002}], **changes)


def notes(result):
    return [reason.code for reason in result.reasons if reason.code.startswith("register")]


def test_a_time_in_the_future_is_refused_by_line_and_field(judged):
    refused = []
    results = judged(reading(time="2999-01-01T12:00:00Z"), reading(), complain=refused.append)
    assert [(bad.origin, bad.field) for bad in refused] == [("test:1", "time")]
    assert [result.time.year for result in results] == [2021]


@pytest.mark.parametrize(
    ("levels", "holds"), [((2.0, 1.0), 0), ((1.0, 2.0), 1), ((1.5, 1.5), 1), ((None, None), 1), ((1.0, None), 0)]
)
def test_of_two_copies_the_higher_level_holds_else_the_later(judged, levels, holds):
    depths = (0.1, 0.2)
    (result,) = judged(*(reading(aod, level=level) for aod, level in zip(depths, levels, strict=True)))
    assert result.channels[0].aod == depths[holds]


@pytest.mark.parametrize(("restated", "holds"), [(False, 0.2), (True, 0.1)])
def test_a_copy_that_was_seen_before_is_no_news_unless_it_is_restated(judged, restated, holds):
    (result,) = judged(reading(0.1), reading(0.2), reading(0.1, restated=restated))
    assert result.channels[0].aod == holds


@pytest.mark.parametrize("wrong", ["2021-03-04T09:00:00Z", "2021-02-04T08:05:07Z"])
def test_a_corrected_time_withdraws_the_wrong_one_for_good(judged, wrong):
    results = judged(reading(time=wrong), reading(former_time=wrong), reading(time=wrong))
    assert [result.time.isoformat() for result in results] == ["2021-03-04T08:05:07+00:00"]


def test_check_counts_the_copies_that_differ(caplog):
    batch = [decode_message(reading(aod).encode(), f"test:{aod}") for aod in (0.1, 0.1, 0.2)]
    by_check(batch, Settings(), pytest.fail)
    assert "earlier copy: 1." in caplog.text
    assert "'test:0.2' holds over 'test:0.1'" in caplog.text


@pytest.mark.parametrize(
    "changes",
    [
        {"site": {"name": "hill_top"}},
        {"site": {"name": "downloads"}},
        {"site": {"name": "hill_top"}, "instrument": "hill_top"},
        {"site": {"name": "Cerro", "latitude": 38.001, "longitude": -4.001}, "instrument": "Cerro"},
    ],
    ids=["another name", "by its deployment", "no number", "by its coordinates"],
)
def test_the_register_fills_in_what_a_file_lacks(judged, registered, changes):
    (result,) = judged(reading(**changes), settings=registered)
    assert (result.instrument, result.site, result.latitude, result.elevation_m) == ("917", "Hill", 38.0, 500)
    assert [channel.wavelength_nm for channel in result.channels] == [532]
    assert (notes(result), result.settings) == ([], {})


def test_the_register_overrules_coordinates_and_says_so(judged, registered):
    (result,) = judged(reading(site={"name": "Hill", "latitude": 38.0, "longitude": 4.0}), settings=registered)
    (note,) = [reason for reason in result.reasons if reason.code == "register_coordinates"]
    assert (result.longitude, note.value) == (-4.0, pytest.approx(701, abs=1))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"site": {"name": "Coast"}}, ["register_deployment"]),
        ({"site": {"name": "Hill"}, "instrument": "5"}, ["register_deployment"]),
        ({"site": {"name": "Coast"}, "time": "2021-07-01T12:00:00Z"}, []),
    ],
)
def test_an_instrument_where_the_register_has_none_or_another_is_noted_and_kept(judged, registered, changes, expected):
    (result,) = judged(reading(**changes), settings=registered)
    assert (result.site, notes(result)) == (changes["site"]["name"], expected)


def test_aeronets_wavelengths_are_never_renamed(judged, registered):
    (result,) = judged(reading(level=1.5), settings=registered)
    assert result.channels[0].wavelength_nm == 500


def test_the_stated_site_is_kept_with_the_message(registered):
    batch = [decode_message(reading().encode(), "test")]
    ((message,),) = (day.messages for day in evaluated_days([batch], registered, pytest.fail))
    assert message.stated_site.name == json.loads(reading())["site"]["name"]
