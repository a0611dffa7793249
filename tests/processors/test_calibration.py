from datetime import date

import pytest
from msgspec.structs import replace

from processors.calibration.constants import constants_in_use
from processors.direct_sun.settings import Constant
from processors.register import ChannelCalibration, Deployment, Register, RegisteredSite
from processors.results import NotEvaluated
from tests.support.sunlight import CALIBRATION, CONSTANTS, changed, codes, counts, judged, reading, rules

BEFORE, AFTER = date(2025, 3, 22), date(2025, 5, 1)


def registered(*calibrations, settings=None, **fields):
    deployment = Deployment("A", "Ridge", calibrations=calibrations, **fields)
    return replace(settings or rules(), register=Register(sites=(RegisteredSite("Ridge"),), deployments=(deployment,)))


@pytest.mark.parametrize(
    ("day", "constant"), [(date(2025, 1, 1), 1000), (BEFORE, 1000), (date(2025, 4, 1), 975), (date(2026, 1, 1), 900)]
)
def test_constants_are_interpolated_between_their_dates_and_never_beyond(day, constant):
    chosen = registered(
        ChannelCalibration(675, measured_on=AFTER, sun_counts=900),
        ChannelCalibration(675, measured_on=BEFORE, sun_counts=1000),
        ChannelCalibration(675, measured_on=date(2025, 3, 30), sky_radiance_per_count=0.003),
    )
    found = constants_in_use(chosen, "A", 670, day)
    assert (found.sun_counts, found.radiance_per_count("sky"), found.radiance_per_count("aureole")) == (
        constant,
        0.003,
        None,
    )


def test_the_register_comes_first_and_only_during_its_deployment():
    older = rules(calibration=(Constant(500, 7.0), Constant(1020, 8.0)))
    chosen = registered(ChannelCalibration(500, sun_counts=9.0), settings=older, until=BEFORE)
    assert [constants_in_use(chosen, "A", 500, day).sun_counts for day in (BEFORE, AFTER)] == [9, 7]
    assert [constants_in_use(chosen, "A", 1020, BEFORE, one).sun_counts for one in ("silicon", "ingaas")] == [8, None]


def test_dark_counts_and_the_temperature_are_taken_out():
    def as_read(channel, _):
        return replace(channel, signal=[count * (1 + 0.003 * 20) + 150 for count in channel.signal])

    (message,) = changed(counts([9], 0.2), as_read)
    fields = {"dark_counts": 150, "temperature_coefficient_per_k": 0.003}
    chosen = registered(*(ChannelCalibration(nm, sun_counts=one, **fields) for nm, one in CONSTANTS.items()))
    warm, unknown = judged([replace(message, head_temperature_c=45), message], chosen)
    assert [one.aod for one in warm.channels] == pytest.approx([100 / nm for nm in CONSTANTS], abs=1e-4)
    assert {one.not_done for one in warm.channels} == {()}
    assert {one.not_done for one in unknown.channels} == {("no_usable_temperature",)}
    assert NotEvaluated("temperature_correction", "no_usable_temperature") in unknown.not_evaluated


def test_each_channel_says_what_was_not_done():
    (message,) = counts([10])
    message.channels[1].signal, message.channels[2].signal = [0, 1, 0], [None, None, None]
    (result,) = judged([message], rules(calibration=CALIBRATION[1:]))
    assert [one.dropped for one in result.channels] == ["no_calibration", "weak_signal", "counts_missing", None, None]
    assert result.channels[-1].not_done == ("no_dark_counts", "no_temperature_coefficient")


def test_a_missing_constant_is_not_blamed_for_a_reading_with_no_light():
    (dark,) = changed(counts([10]), lambda channel, _: replace(channel, signal=[0, 2, 1]))
    for chosen in (rules(), rules(calibration=CALIBRATION[1:])):
        assert codes(judged([dark], chosen)[0]) == ["no_sunlight", "weak_signal"]


def test_a_readings_own_pressure_and_gases_come_before_the_settings():
    air = {"pressure_hpa": 800.0, "ozone_du": 400.0, "no2_du": 1.0}
    (result,) = judged([replace(counts([9], 0.2, air=air)[0], **air)], rules(calibration=CALIBRATION))
    assert [one.aod for one in result.channels] == pytest.approx([100 / nm for nm in CONSTANTS], abs=1e-4)


def test_the_deployments_field_of_view_reaches_the_correction():
    (result,) = judged([reading(10)], registered(field_of_view_deg=2.0))
    assert result.forward_scattering.field_of_view_deg == 2.0
