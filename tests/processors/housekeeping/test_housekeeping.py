"""From K7 files to verdicts and faults."""

import math
from datetime import date, timedelta

import pytest
from msgspec.structs import replace

import aureole
from processors import pipeline
from processors.health.diagnosis import advance, status
from processors.health.state import HealthState
from processors.identity import identity
from processors.kinds import KINDS
from processors.rules import RuleBook, Rules
from streams.simulator.network import plan_network, simulate
from tests.support import cimel
from tests.support.aeronet import read_well, saved
from tests.support.cimel import NOON, at, k7

ROUNDS = 32  # of a day, a quarter of an hour apart
HOUSEKEEPING = ("battery", "head_temperature", "dark_current", "filter_wheel", "robot_errors", "wet_sensor")


def judged(tmp_path, *records):
    return pipeline.judge(read_well(saved(tmp_path, k7(*records), "Lagoon/a.K7")), RuleBook())


def day_records(day, change=lambda turn: {}, dark=lambda turn: 20):
    """A sound day has a few small robot errors too. `change` gives a round's departures."""
    for turn in range(ROUNDS):
        time = NOON + timedelta(days=day, minutes=15 * turn - 240)
        usual = {"temperature": round(550 + 90 * math.sin(turn / 10))}
        usual |= {"letter": "b", "rest": (66, 0, 1)} if turn % 7 == 3 else {}
        yield cimel.status(time, **usual | change(turn))
        if turn % 5 == 0:
            yield cimel.record(cimel.BLK, time + timedelta(seconds=9), [0, 1, dark(turn), 0])


def diagnosed(days, neighbours=lambda number: {}):
    state, episodes = HealthState(), []
    for number, results in enumerate(days):
        state, outcome = advance(state, sorted(results, key=identity), [], Rules(), neighbours(number))
        episodes += outcome.closed_episodes
    return episodes + state.open_episodes, status(state, Rules())


def story(tmp_path, days, troubled, **trouble):
    return [judged(tmp_path, *day_records(day, **trouble if day in troubled else {})) for day in range(days)]


def day_of(moment):
    return (moment.date() - NOON.date()).days


@pytest.mark.parametrize(
    ("record", "reasons"),
    [
        (cimel.status(NOON), []),
        (cimel.status(NOON, "b", rest=(66, 255, 1)), []),
        (cimel.status(NOON, battery=120), [("battery_low", 4.8)]),
        (cimel.status(NOON, battery=175), [("battery_high", 7.0)]),
        (cimel.status(NOON, temperature=0), [("implausible_head_temperature", -40)]),
        (cimel.status(NOON, "b", rest=(66, 236, 1)), [("robot_error", 20)]),
        (cimel.status(NOON, "s", rest=(0, 0, 6)), [("filter_wheel_error", 6)]),
        (cimel.status(NOON, "h"), [("sensor_wet", None)]),
        (cimel.status(NOON, "r"), [("instrument_reset", None)]),
        (cimel.status(NOON, "x"), [("unknown_status_code", None)]),
        (cimel.record(cimel.BLK, NOON, [0, 1, 25, 18]), []),
        (cimel.record(cimel.BLK, NOON, [0, 0x8000 + 300, 25, 18]), [("dark_counts_high", 300)]),
    ],
)
def test_one_record(record, reasons, tmp_path):
    (result,) = judged(tmp_path, record)
    assert [(reason.code, reason.value) for reason in result.reasons] == reasons
    assert result.verdict == ("partial" if reasons else "clear")


def test_an_absent_sensor_is_not_evaluated(tmp_path):
    (result,) = judged(tmp_path, cimel.status(NOON, temperature=0xFFFB))
    assert [(one.check, one.code) for one in result.not_evaluated] == [("head_temperature", "value_absent")]


def test_a_day_is_drawn(tmp_path):
    day = judged(tmp_path, *day_records(0, lambda turn: {"letter": "h"} if turn < 2 else {}))
    plots = [plot for tag in ("status", "dark") for plot in KINDS[tag].day_curves([r for r in day if r.kind == tag])]
    points = {plot.key: [len(curve.points) for curve in plot.curves] for plot in plots}
    assert points == {"battery": [ROUNDS], "head-temperature": [ROUNDS], "reports": [2], "dark": [7] * 4}


@pytest.mark.parametrize(
    ("fault", "trouble", "raised_on", "size"),
    [
        ("battery", {"change": lambda turn: {"battery": 115}}, 2, -0.4),
        ("battery", {"change": lambda turn: {"battery": 120} if turn < 4 else {}}, 3, -0.2),
        ("battery", {"change": lambda turn: {"battery": 175}}, 2, 0.5),
        ("head_temperature", {"change": lambda turn: {"temperature": 1250 + turn}}, 3, 88.1),
        ("head_temperature", {"change": lambda turn: {"temperature": 300} if turn % 8 == 4 else {}}, 3, None),
        ("head_temperature", {"change": lambda turn: {"temperature": 600}}, 3, 20),
        ("dark_current", {"dark": lambda turn: 400}, 3, 400),
        ("filter_wheel", {"change": lambda turn: {"letter": "s"} if turn < 3 else {}}, 3, 3),
        ("robot_errors", {"change": lambda turn: {"letter": "b", "rest": (66, 30, 0)} if turn < 3 else {}}, 3, 30),
        ("robot_errors", {"change": lambda turn: {"letter": "b", "rest": (66, 0, 1)}}, 2, None),
        ("wet_sensor", {"change": lambda turn: {"letter": "h"}}, 6, 6),
    ],
)
@pytest.mark.slow
def test_a_trouble_is_named_alone_and_clears_when_it_ends(fault, trouble, raised_on, size, tmp_path):
    (episode,), now = diagnosed(story(tmp_path, 11, range(2, 8), **trouble))
    assert (episode.fault, day_of(episode.began_at), day_of(episode.raised_at)) == (fault, 2, raised_on)
    assert (episode.ended_by, day_of(episode.cleared_at)) == ("recovery", 8 if fault == "wet_sensor" else 10)
    assert size is None or episode.size == pytest.approx(size)
    assert {now.findings[name] for name in HOUSEKEEPING} == {"healthy"}


@pytest.mark.parametrize(
    ("troubled", "trouble", "watched"),
    [
        (range(9), {"change": lambda turn: {"battery": 0, "temperature": 0, "letter": "s"} if turn == 0 else {}}, []),
        (range(9), {"dark": lambda turn: 900 if turn == 5 else 20}, []),
        (range(9), {"change": lambda turn: {"letter": "h"} if turn < 20 else {}}, []),
        (range(5, 9), {"change": lambda turn: {"letter": "h"}}, ["wet_sensor"]),
        ([7], {"change": lambda turn: {"battery": 120} if turn < 4 else {}}, ["battery"]),
    ],
    ids=["a glitch a day", "a dark spike a day", "wet mornings", "four days of rain", "one low dawn"],
)
def test_glitches_and_weather_are_no_fault(troubled, trouble, watched, tmp_path):
    episodes, now = diagnosed(story(tmp_path, 9, troubled, **trouble))
    assert (episodes, list(now.watches)) == ([], watched)


def test_one_status_a_day_is_enough(tmp_path):
    days = [judged(tmp_path, cimel.status(at(86_400 * day), battery=110 if day < 4 else 140)) for day in range(7)]
    (episode,), _ = diagnosed(days)
    assert (episode.fault, day_of(episode.raised_at), day_of(episode.cleared_at)) == ("battery", 2, 6)


def test_a_neighbour_that_measures_shows_a_stuck_wet_sensor_sooner(tmp_path):
    def neighbours(day):
        return {"418": judged(tmp_path, *(cimel.plane(at(86_400 * day + 3600 * hour)) for hour in (-2, 2)))}

    (episode,), _ = diagnosed(story(tmp_path, 4, range(4), change=lambda turn: {"letter": "h"}), neighbours)
    assert (episode.fault, day_of(episode.raised_at)) == ("wet_sensor", 2)
    assert "Another instrument" in episode.summary


def simulated_days(story_name, days, kinds):
    station = replace(plan_network(1, days, 0)[0], story=story_name, begins_day=1)
    by_day = {}
    for message in simulate([station], date(2025, 4, 1), days, kinds=kinds):
        by_day.setdefault(message.solar_day, []).append(message)
    return list(by_day.values())


def reviewed(messages):
    return pipeline.review(sorted(pipeline.judge(messages, RuleBook()), key=identity), Rules())


def without_sun(message):
    if message.kind != "direct_sun":
        return message
    channels = [replace(channel, aod=None, triplet_range=None, signal=[0, 2, 1]) for channel in message.channels]
    return replace(message, channels=channels)


@pytest.mark.slow
@pytest.mark.parametrize(("sky", "faults"), [("healthy", ["sun_not_found"]), ("overcast", [])])
def test_dark_triplets_are_a_fault_only_under_a_clear_sky(sky, faults):
    first, *later = simulated_days(sky, 7, ["direct_sun", "almucantar"])
    episodes, _ = diagnosed([reviewed(first), *(reviewed(list(map(without_sun, day))) for day in later)])
    assert [episode.fault for episode in episodes] == faults


def test_a_neighbour_that_sees_the_sun_shows_the_sky_clear():
    days = simulated_days("healthy", 4, ["direct_sun"])
    blind = [reviewed(list(map(without_sun, day))) for day in days]
    assert diagnosed(blind)[0] == []
    episodes, _ = diagnosed(blind, lambda number: {"2": reviewed(days[number])})
    assert [episode.fault for episode in episodes] == ["sun_not_found"]


@pytest.mark.slow
@pytest.mark.parametrize("site", ["Xilinhot", "Tianjin"])
@pytest.mark.parametrize("blinded", [False, True])
def test_real_weeks_raise_none_of_these_faults_until_the_sun_is_taken_out(site, blinded, data):
    messages = aureole.read(data / "cimel" / f"{site}.zip")
    faults = {episode.fault for episode in aureole.faults(map(without_sun, messages) if blinded else messages)}
    assert faults & {*HOUSEKEEPING, "sun_not_found"} == ({"sun_not_found"} if blinded else set())
