import math

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from processors.direct_sun.message import Channel
from processors.health.diagnosis import advance, status
from processors.health.state import HealthState
from tests.support.command import jsonl
from tests.support.sunlight import CALIBRATION, at, changed, counts, losing, reading, reviewed, rules

FILTERS_NM = (340, 380, 440, 500, 675, 870, 1020, 1640)
HOURS = np.arange(7, 17.1, 0.5)
ONSET = 5


def sky(day, *, dust=0.03, instrument="A"):
    """A day's readings under haze and dust that each come and go."""
    weather, noise = np.random.default_rng(day), np.random.default_rng([day, ord(instrument)])
    haze, coarse = (
        mean * np.exp(weather.normal(0, 0.3) + weather.normal(0, 0.05, len(HOURS)).cumsum()) for mean in (0.15, dust)
    )
    exponent = weather.uniform(1.5, 1.9)
    return [
        reading(
            24 * day + hour,
            instrument=instrument,
            channels=[
                Channel(
                    nm,
                    float(fine * (nm / 500) ** -(exponent + 0.4 * math.log(nm / 500)) + flat + noise.normal(0, 0.001)),
                    0.002,
                )
                for nm in FILTERS_NM
            ],
        )
        for hour, fine, flat in zip(HOURS.tolist(), haze, coarse, strict=True)
    ]


def days(spoil, start=ONSET, end=99, count=10, source=sky):
    return [spoil(source(day)) if start <= day < end else source(day) for day in range(count)]


def loss(losses):
    return lambda day: losing(day, losses)


def in_channel(wavelength_nm, change):
    return lambda day: changed(day, lambda one, _: change(one) if one.wavelength_nm == wavelength_nm else one)


def diagnose(all_days, chosen=None, maintenance=(), beside=None):
    """All episodes, and the last status. The state goes through JSON every day, as in the store."""
    chosen, state, episodes = chosen or rules(), HealthState(), []
    for index, day in enumerate(all_days):
        neighbours = {"B": reviewed(beside[index])} if beside else {}
        state, outcome = advance(state, reviewed(day, chosen), maintenance, chosen, neighbours)
        state = msgspec.json.decode(msgspec.json.encode(state), type=HealthState)
        episodes += outcome.closed_episodes
    return [*episodes, *state.open_episodes], status(state, chosen, "A")


def names(episodes):
    return [(episode.fault, episode.wavelengths_nm) for episode in episodes]


def day_of(time):
    return (time - at(0)).days


def test_a_sound_instrument_is_healthy_once_there_is_enough_to_tell():
    for count, finding in ((2, "not_evaluated"), (20, "healthy")):
        episodes, found = diagnose([sky(day) for day in range(count)])
        assert (episodes, found.findings["channel"], found.findings["light_loss"]) == ([], finding, finding)


@pytest.mark.parametrize("share", [0.06, -0.08])
@pytest.mark.parametrize("wavelength_nm", FILTERS_NM)
@pytest.mark.slow
def test_a_step_in_one_channel_is_named_dated_and_measured(wavelength_nm, share):
    (episode,), _ = diagnose(days(loss({wavelength_nm: share}), count=9))
    assert names([episode]) == [("channel", [wavelength_nm])]
    assert day_of(episode.began_at) == ONSET
    assert (
        ONSET + 2 <= day_of(episode.raised_at) <= ONSET + 2 + (wavelength_nm in (340, 1640))
    )  # the ends are less sure
    assert episode.size == pytest.approx(share, abs=0.01)


@pytest.mark.parametrize("losses", [{870: 0.05}, {340: 0.12}, {440: 0.5}, {380: 0.08, 870: 0.08}, {440: 0.1, 500: 0.1}])
@pytest.mark.slow
def test_channels_that_were_faulty_from_the_start_are_named(losses):
    episodes, _ = diagnose(days(loss(losses), start=0))
    assert sorted(names(episodes)) == [("channel", [nm]) for nm in losses]


def test_a_slow_drift_is_named():
    episodes, _ = diagnose([losing(sky(day), {675: 0.002 * day}) for day in range(24)])
    assert names(episodes) == [("channel", [675])]


def test_a_repair_clears_the_episode_and_raises_no_other():
    (episode,), found = diagnose(days(loss({500: 0.1}), end=10, count=17))
    assert (episode.ended_by, day_of(episode.cleared_at), day_of(episode.last_seen_at)) == ("recovery", 12, 9)
    assert found.findings["channel"] == "healthy"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda one: None, "no value"),
        (lambda one: replace(one, aod=-0.05), "one and the same value"),
        (lambda one: replace(one, aod=0.0), "one and the same value"),
        (lambda one: replace(one, aod=one.aod - 0.4), "negative"),
        (lambda one: replace(one, aod=one.aod + 0.1), "off the spectrum"),
    ],
)
@pytest.mark.slow
def test_a_channel_that_fails_outright_is_named_until_it_works_again(change, words):
    (episode,), _ = diagnose(days(in_channel(675, change), end=9, count=13))
    assert (episode.wavelengths_nm, day_of(episode.raised_at), episode.ended_by) == ([675], ONSET + 2, "recovery")
    assert words in episode.summary


def test_a_channel_that_aeronet_removed_is_only_watched():
    screened = [[replace(one, level=2.0) for one in day] for day in days(in_channel(340, lambda one: None))]
    episodes, found = diagnose(screened)
    assert episodes == []
    assert "340 nm" in found.watches["channel"]


def test_a_channel_that_is_gone_after_a_service_is_no_longer_missed():
    (episode,), _ = diagnose(days(in_channel(340, lambda one: None), count=13), maintenance=[at(24 * 9 + 1)])
    assert episode.ended_by == "recovery"


def in_counts(day):
    return counts(24 * day + HOURS, 0.04 + 0.005 * (day % 3), noise=0.001, seed=day)


@pytest.mark.parametrize("chosen", [rules(), rules(calibration=CALIBRATION)], ids=["uncalibrated", "calibrated"])
@pytest.mark.parametrize(
    ("spoil", "right"),
    [
        (loss({}), []),
        (loss({675: 0.08}), [("channel", [675])]),
        (loss(dict.fromkeys(FILTERS_NM, 0.2)), [("light_loss", [])]),
        (in_channel(440, lambda one: replace(one, signal=[2, 0, 1])), [("channel", [440])]),
    ],
)
@pytest.mark.slow
def test_counts_show_the_faults_even_with_no_constants(chosen, spoil, right):
    assert names(diagnose(days(spoil, start=7, count=11, source=in_counts), chosen)[0]) == right


@pytest.mark.parametrize("share", [0.1, 0.5, -0.2])
@pytest.mark.parametrize("start", [0, ONSET])
def test_a_loss_in_all_channels_is_named_dated_and_measured(share, start):
    (episode,), _ = diagnose(days(loss(dict.fromkeys(FILTERS_NM, share)), start=start, count=start + 4))
    assert (episode.fault, day_of(episode.began_at), day_of(episode.raised_at)) == ("light_loss", start, start + 2)
    assert episode.size == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize(
    "losses",
    [{nm: 0.2 * (nm / 500) ** -0.3 for nm in FILTERS_NM}, dict.fromkeys(FILTERS_NM[:-1], 0.2)],
    ids=["dirt that is darker in the blue", "a web in the visible tube"],
)
def test_uneven_dirt_blames_no_channel(losses):
    assert names(diagnose(days(loss(losses), count=12))[0]) == [("light_loss", [])]


def test_dust_that_peaks_at_noon_is_no_loss_unless_a_neighbour_does_not_see_it():
    def dusty(instrument, hump):
        def raise_noon(day):
            return changed(day, lambda one, mass: replace(one, aod=one.aod + hump / mass))

        return days(raise_noon, start=0, count=6, source=lambda day: sky(day, dust=0.5, instrument=instrument))

    assert diagnose(dusty("A", 0.12))[0] == []
    assert diagnose(dusty("A", 0.12), beside=dusty("B", 0.12))[0] == []
    assert diagnose(dusty("A", 0), beside=dusty("B", 0.12))[0] == []
    (episode,), _ = diagnose(dusty("A", 0.12), beside=dusty("B", 0))
    assert (episode.fault, episode.size) == ("light_loss", pytest.approx(0.113, abs=0.01))


@pytest.mark.parametrize("losses", [{870: 0.07}, dict.fromkeys(FILTERS_NM, 0.2)])
@pytest.mark.slow
def test_an_episode_keeps_its_time_as_its_day_goes_on(losses):
    *before, last = days(loss(losses), count=ONSET + 3)
    state = HealthState()
    for day in before:
        state, _ = advance(state, reviewed(day), [], rules())
    (episode,) = advance(state, reviewed(last), [], rules())[0].open_episodes
    for count in range(1, len(last)):
        so_far = advance(state, reviewed(last[:count]), [], rules())[0].open_episodes
        assert [one.raised_at for one in so_far] == [episode.raised_at] * (last[count - 1].time >= episode.raised_at)


@pytest.mark.parametrize(
    ("source", "frozen", "days_to_name"),
    [
        (sky, sky(0)[3].channels, 1),
        (sky, [Channel(nm, 0.0, 0.0) for nm in FILTERS_NM], 1),
        (in_counts, in_counts(0)[3].channels, 1),
        (in_counts, [Channel(nm, signal=[0, 0, 0]) for nm in FILTERS_NM], 3),
    ],
)
def test_stuck_values_are_named_and_nothing_else(source, frozen, days_to_name):
    stuck = days(lambda day: [replace(one, channels=frozen) for one in day], end=10, count=13, source=source)
    (episode,), _ = diagnose(stuck, rules(calibration=CALIBRATION))
    assert episode.fault == "stuck"
    assert [day_of(episode.began_at), day_of(episode.raised_at), day_of(episode.cleared_at)] == [
        ONSET,
        ONSET + days_to_name,
        10,
    ]


def test_a_week_of_dark_counts_is_weather():
    overcast = days(lambda day: changed(day, lambda one, _: replace(one, signal=[1, 1, 1])), start=2, source=in_counts)
    assert diagnose(overcast)[0] == []


def sun_faults(*files):
    return [
        (e["instrument"], e["fault"], e["wavelengths_nm"]) for e in jsonl("faults", *files) if e["fault"] != "silent"
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("faulty/170801_170831_Technion_Haifa_IL.zip", [("Technion_Haifa_IL", "channel", [870])]),
        ("faulty/20200101_20200731_Cachoeira_Paulista.zip", [("310", "channel", [380])]),
        ("Santiago-side-by-side.zip", [("760", "channel", [675])]),
        ("sound/Abracos_Hill.zip", []),
        ("sound/Agoufou.zip", []),
        ("sound/20160101_20161231_Sao_Paulo.zip", []),
    ],
)
def test_real_instruments(data, name, right):
    assert sun_faults(data / "depths" / name) == right
