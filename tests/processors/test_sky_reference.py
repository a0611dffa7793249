"""The sky as the reference, on weeks from CDISORT whose albedo changes along the day."""

import json
import math

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from processors import pipeline
from processors.calibration.sky import SkyMemory, measure_sky
from processors.retrieval.usual import solar_irradiance
from processors.rules import RuleBook, Rules
from tests.support.sky_days import SUN_COUNTS, Station

pytestmark = pytest.mark.slow

RULES = Rules()
CHANGED_ON = 4


def measured(days, memory=None):
    """The last memory, and each day's channels."""
    memory, found = memory or SkyMemory(), []
    for messages in days:
        results = pipeline.review(pipeline.judge(messages, RuleBook(RULES)), RULES)
        memory, channels = measure_sky(memory, messages, results, RULES)
        found.append({channel.wavelength_nm: channel for channel in channels})
    return memory, found


def from_then_on(loss, only_nm=None):
    return lambda day, nm: loss * (day >= CHANGED_ON and only_nm in (None, nm))


def test_a_week_of_counts_gives_the_constants_and_the_radiance_of_a_count():
    station = Station(6, in_counts=True)
    memory, found = measured(station.days(7))
    for nm, constant in SUN_COUNTS.items():
        loss, uncertainty = memory.estimate(("loss", nm))
        assert abs(loss + math.log(constant)) < min(2 * uncertainty, 0.015)
        last = found[-1][nm]
        assert not last.has_constant
        assert last.sky_radiance_at_sun_counts == pytest.approx(solar_irradiance(nm) / station.gain[nm], rel=0.1)
        assert last.aureole_radiance_at_sun_counts == pytest.approx(4 * last.sky_radiance_at_sun_counts, rel=0.01)


@pytest.mark.parametrize(
    ("change", "true"),
    [
        ({"loss": from_then_on(0.05)}, [0.05] * 4),
        ({"loss": from_then_on(0.1), "sky_loss": from_then_on(0)}, [0.1] * 4),
        ({"loss": from_then_on(0.35, 870)}, [0, 0, 0.35, 0]),
        ({"sky_loss": from_then_on(0.5)}, [0] * 4),
        ({"snow_from": CHANGED_ON}, [0] * 4),
    ],
    ids=["both windows", "the Sun's window", "a filter", "a web in the sky's tube", "snow"],
)
def test_a_change_shows_on_its_first_day_and_only_a_loss_of_sunlight_counts(change, true):
    memory, found = measured(Station(3, in_counts=False, depth_440=0.15, **change).days(CHANGED_ON + 3))
    before, first = ([channel.loss for channel in found[day].values()] for day in (CHANGED_ON - 1, CHANGED_ON))
    assert before == pytest.approx([0] * 4, abs=0.015)
    assert first == pytest.approx(true, abs=0.025)
    assert [memory.estimate(("loss", nm))[0] for nm in SUN_COUNTS] == pytest.approx(true, abs=0.012)


def test_a_stored_memory_goes_on_alike_and_a_day_with_no_scans_leaves_it():
    days = list(Station(1, in_counts=True).days(3))
    memory, _ = measured(days[:2])
    stored = msgspec.json.decode(msgspec.json.encode(memory), type=SkyMemory)
    assert measured(days[2:], stored)[1] == measured(days)[1][2:]
    assert measured([[one for one in days[2] if one.kind == "direct_sun"]], memory) == (memory, [{}])


@pytest.mark.parametrize("in_counts", [False, True])
@pytest.mark.parametrize("factor", [1e-30, 1e-3, 30.0, 1e30])
def test_a_sky_in_another_unit_tells_nothing_wrong(in_counts, factor):
    def scaled(message):
        if message.kind != "almucantar":
            return message
        return replace(message, sweeps=[replace(s, radiance=[factor * x for x in s.radiance]) for s in message.sweeps])

    days = list(Station(3, in_counts=in_counts).days(3))
    memory, found = measured([days[0], list(map(scaled, days[1])), days[2]])
    json.dumps(msgspec.to_builtins([memory, found]), allow_nan=False)
    for channel in (channel for day in found for channel in day.values()):
        error = channel.loss + in_counts * np.log(SUN_COUNTS[channel.wavelength_nm])
        assert abs(error) < 3 * math.hypot(channel.uncertainty, channel.shared_uncertainty)
