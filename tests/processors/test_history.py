"""The calibration history: from messages to the values to use."""

import math
import random
from datetime import timedelta

import numpy as np
import pytest
from msgspec.structs import replace

import aureole
from processors.calibration.aerosol import FITTED_SIZES, REPEATING
from processors.calibration.history import REACH, corrections, losses
from processors.calibration.settings import SunFaultSettings
from processors.correction import NO_CORRECTION
from processors.direct_sun.message import Channel
from processors.health.diagnosis import advance, status
from processors.health.settings import HealthSettings
from processors.health.state import HealthState
from processors.rules import Rules
from tests.processors.direct_sun.test_faults import FILTERS_NM, days, diagnose, in_channel, in_counts, loss, names, sky
from tests.support.sky_days import SUN_COUNTS, Station
from tests.support.sunlight import CALIBRATION, at, losing, reviewed, rules
from tools.aerosol_terms import deployments, fitted, repeating

ALL = dict.fromkeys(FILTERS_NM, 0.2)


def recorded(all_days, visits=(), chosen=None, state=None):
    """Each day's record, the last state, and the episodes as they stood each evening."""
    chosen, state, records, evenings = chosen or Rules(), state or HealthState(), {}, []
    for day in all_days:
        state, outcome = advance(state, reviewed(day, chosen), visits, chosen, messages=day)
        records[day[0].solar_day] = outcome.record
        evenings.append(state.open_episodes)
    return records, state, evenings


def corrected(all_days, visits=(), chosen=None):
    """For each day, its corrections by wavelength."""
    records = recorded(all_days, visits, chosen)[0]
    found = corrections(records, records.keys(), chosen or Rules())
    return [{one.wavelength_nm: one for one in correction.channels} for correction in found.values()]


def delivered(all_days):
    """The values to use and their uncertainties, by reading and channel."""
    results = list(aureole.check(message for day in all_days for message in day))
    figures = [[(one.aod_corrected, one.aod_uncertainty) for one in result.channels] for result in results]
    return np.array(figures, dtype=float).transpose(2, 0, 1), np.array([[result.air_mass] for result in results])


@pytest.mark.parametrize(
    "losses_on",
    [
        lambda day: {870: 0.1 * (day >= 8)},
        lambda day: {380: -0.08 * (6 <= day < 12)},
        lambda day: {500: 0.006 * max(day - 5, 0)},
        lambda day: ALL if 6 <= day < 13 else {},
        lambda day: {**ALL, 675: 0.3} if day >= 8 else {},
    ],
    ids=["step", "spell", "creep", "dirty window", "both"],
)
def test_values_stay_right_through_a_fault_from_its_first_day(losses_on):
    (true, _), air_mass = delivered(sky(day) for day in range(18))
    (found, uncertainty), _ = delivered(losing(sky(day), losses_on(day)) for day in range(18))
    errors = np.abs(found - true)[np.isfinite(true)]
    limits = np.broadcast_to(0.005 + 0.01 / air_mass, true.shape)[np.isfinite(true)]
    assert (errors <= limits).mean() > 0.99
    assert (errors <= 2 * uncertainty[np.isfinite(true)]).mean() > 0.99


def test_a_loss_that_is_not_proved_leaves_the_values_and_widens_their_uncertainty():
    found = corrected(days(loss({870: 0.026}), start=0, count=6))[3]
    assert found[870].loss == 0
    assert 0.026 < 2 * found[870].uncertainty < 0.08
    assert not found[870].withheld


def test_a_large_loss_at_the_end_of_four_channels_does_not_pass_for_haze():
    def four(day):
        kept = (440, 675, 870, 1020)
        return [replace(one, channels=[c for c in one.channels if c.wavelength_nm in kept]) for one in sky(day)]

    found = corrected(days(loss({440: 0.4}), start=4, count=8, source=four))
    assert {nm: one.loss for nm, one in found[6].items() if one.loss} == {440: pytest.approx(0.51, abs=0.03)}


def test_a_neighbour_under_other_air_is_no_reference():
    own = [sky(day) for day in range(8)]
    assert diagnose(own, beside=[_moved(sky(day + 50, instrument="B"), -50) for day in range(8)])[0] == []


def _moved(day, by_days):
    return [replace(one, time=one.time + timedelta(days=by_days)) for one in day]


def test_a_sound_instrument_needs_no_correction_and_still_has_a_history():
    records, state, _ = recorded(sky(day) for day in range(20))
    assert set(corrections(records, records.keys(), Rules()).values()) == {NO_CORRECTION}
    drawn = losses(records)
    assert list(drawn) == list(records)
    assert all(abs(one.loss) < one.uncertainty < 0.03 for channels in drawn.values() for one in channels)
    assert not status(state, Rules()).laboratory.is_due
    assert status(state, Rules()).drift["channel_loss"].level == 0


def test_the_drawn_history_has_a_step_on_its_own_day():
    drawn = list(losses(recorded(days(loss({675: 0.1})))[0]).values())
    at_675 = [channels[FILTERS_NM.index(675)].loss for channels in drawn]
    assert at_675 == pytest.approx([0] * 5 + [-math.log(0.9)] * 5, abs=0.01)


def test_a_correction_rests_on_no_record_beyond_reach():
    rng = random.Random(0)
    kept = sorted(rng.sample(range(130), 45))
    spoiled = [losing(sky(day), {440: 0.1 * (30 < day < 70), 870: 0.001 * day}) for day in kept]
    records = recorded(spoiled)[0]
    whole = corrections(records, records.keys(), Rules())
    assert len(set(whole.values())) > 10
    for day in records:
        near = {other: one for other, one in records.items() if abs(other - day) <= REACH or rng.random() < 0.3}
        assert corrections(near, [day], Rules()) == {day: whole[day]}


def test_a_cleaning_ends_a_loss_that_dust_would_hide_for_days():
    def weather(day):
        return sky(day, dust=0.03 if day < 10 else 0.6)

    spoiled = days(loss(dict.fromkeys(FILTERS_NM, 0.08)), end=10, count=12, source=weather)
    assert corrected(spoiled)[10][500].loss > 0.06
    cleaned = corrected(spoiled, [at(24 * 10 + 1)])
    assert (cleaned[9][500].loss, cleaned[10][500].loss) == (pytest.approx(0.083, abs=0.015), 0)


def test_a_day_that_a_cleaning_cuts_in_two_is_withheld():
    spoiled = days(loss(ALL), end=10, count=13)
    spoiled[9] = [*spoiled[9][:10], *sky(9)[10:]]
    found = corrected(spoiled, [at(24 * 9 + 11.75)])
    assert [found[8][500].withheld, found[9][500].withheld, found[10]] == [None, "channel_faulty", {}]


def test_a_frozen_channel_is_withheld_from_its_first_day_and_no_other():
    found = corrected(days(in_channel(675, lambda one: replace(one, aod=0.1)), end=9, count=12))
    assert [{nm: one.withheld for nm, one in day.items()} for day in found] == (
        [{}] * 5 + [{675: "channel_faulty"}] * 4 + [{}] * 3
    )


@pytest.mark.parametrize(("factor", "is_withheld"), [(2, False), (0.4, False), (5, True), (0.2, True)])
def test_a_constant_that_is_far_off_is_put_right_or_withheld(factor, is_withheld):
    found = corrected(days(loss({440: 1 - factor}), start=0, count=5, source=in_counts), chosen=rules(CALIBRATION))
    assert bool(found[2][440].withheld) == is_withheld
    assert is_withheld or found[2][440].loss == pytest.approx(-math.log(factor), abs=0.02)


def test_a_dead_water_channel_is_a_fault():
    def with_water(day):
        signal = [1, 0, 2] if day >= 2 else None
        return [
            replace(one, channels=[*one.channels, Channel(936.0, signal=signal or one.channels[3].signal)])
            for one in in_counts(day)
        ]

    state = recorded(map(with_water, range(6)), chosen=rules(calibration=CALIBRATION))[1]
    assert names(state.open_episodes) == [("channel", [936])]


def test_a_marginal_loss_in_the_ultraviolet_is_to_watch_and_is_taken_out():
    spoiled = days(loss({380: 0.025}), start=10, count=20)
    _, state, evenings = recorded(spoiled)
    assert not any(evenings)
    assert "380 nm" in status(state, Rules()).watches["channel"]
    assert corrected(spoiled)[15][380].loss == pytest.approx(0.025, abs=0.005)


def test_an_episode_follows_the_history_and_never_shows_a_figure_under_its_limit():
    evenings = recorded(losing(sky(day), {675: max(0.1 - 0.005 * day, 0)}) for day in range(24))[2]
    shown = [episode.evidence for episodes in evenings for episode in episodes]
    assert shown[0]["channel_loss"] > 0.08 > 0.04 > shown[-1]["channel_loss"]
    assert all(one["channel_loss"] >= one["limit"] for one in shown)
    assert evenings[-1] == []


def test_the_uncertainty_of_sound_constants_decides_what_is_a_fault():
    lax = Rules(health=HealthSettings(direct_sun=SunFaultSettings(calibration_uncertainty=0.03)))
    spoiled = days(loss({870: 0.05}), start=0, count=6)
    assert [bool(recorded(spoiled, chosen=one)[1].open_episodes) for one in (Rules(), lax)] == [True, False]
    assert [bool(corrected(spoiled, chosen=one)[3]) for one in (Rules(), lax)] == [True, False]


@pytest.mark.parametrize("spoil", [loss({870: 0.1}), loss(ALL)])
@pytest.mark.parametrize("is_mended", [False, True])
def test_an_open_episode_with_no_memory_ends_only_if_it_is_mended(spoil, is_mended):
    all_days = days(spoil, start=0, end=5 if is_mended else 99)
    state = recorded(all_days[:5])[1]
    migrated = HealthState(place=state.place, measured_at=state.measured_at, open_episodes=state.open_episodes)
    (before,) = state.open_episodes
    after = recorded(all_days[5:], state=migrated)[1].open_episodes
    assert [one.raised_at for one in after] == ([] if is_mended else [before.raised_at])


def test_the_laboratory_is_due_for_a_channel_or_for_a_loss_that_outlasts_a_visit():
    def is_due(spoil, visits=()):
        return status(recorded(days(spoil, start=2, count=12), visits)[1], Rules()).laboratory.is_due

    assert [is_due(loss({870: 0.1})), is_due(loss(ALL)), is_due(loss(ALL), [at(24 * 7)])] == [True, False, True]


@pytest.mark.slow
def test_counts_with_no_constants_get_them_from_the_sky_and_keep_them_through_a_fault():
    station = Station(3, in_counts=True, loss=lambda day, nm: 0.2 * (nm == 870 and day >= 6))
    for day, found in enumerate(corrected(station.days(10))):
        for nm, constant in SUN_COUNTS.items():
            error = math.log(found[nm].sun_counts / constant) + station.loss(day, nm)
            assert abs(error) < 2 * found[nm].uncertainty < 0.08


@pytest.mark.slow
def test_a_loss_under_a_low_winter_sun_is_named_within_a_week(data):
    messages = list(aureole.read(data / "depths/levels/Waskesiu.lev10.gz"))
    first = min((one for one in aureole.faults(messages) if one.fault != "silent"), key=lambda one: one.raised_at)
    assert (first.wavelengths_nm, first.size) == ([500], pytest.approx(0.065, abs=0.015))
    assert first.raised_at - messages[0].time < timedelta(days=7)


@pytest.mark.slow
def test_the_sizes_of_the_aerosol_terms_are_those_that_the_script_fits(data):
    found = deployments(aureole.check(aureole.read(data / "depths/sound")))
    assert fitted(found) == pytest.approx(FITTED_SIZES, rel=0.25)
    assert repeating(found) == pytest.approx(REPEATING, abs=0.11)


@pytest.mark.slow
@pytest.mark.parametrize("every", [1, 3])
def test_a_sound_instrument_in_thick_smoke_keeps_its_values_however_few_its_readings(data, every):
    messages = list(aureole.read(data / "depths/sound/Abracos_Hill.zip"))[::every]
    smoky = [one for one in messages if one.time.month >= 7]
    assert not any(channel.loss for result in aureole.check(smoky) for channel in result.channels)
    assert {one.fault for one in aureole.faults(smoky)} <= {"silent"}
