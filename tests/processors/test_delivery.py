import math

import pytest
from msgspec.structs import replace

from processors.almucantar.message import Almucantar, AzimuthSweep
from processors.atmosphere import water_air_mass
from processors.correction import NO_CORRECTION, ChannelCorrection, Correction
from processors.direct_sun.path import sun_paths
from processors.kinds import rejection_cause
from processors.messages import Site
from tests.support import sunlight
from tests.support.sunlight import CONSTANTS, SITE, at, codes, counts, losing, reading, reviewed, rules

HOURS = (7.5, 9, 10.5, 12, 13.5)
SOUND = [reading(hour, level=1.5) for hour in HOURS]


def delivered(messages, *channels):
    return sunlight.delivered(messages, Correction(channels), rules())


def loss(share):
    return -math.log(1 - share)


def values(day):
    return [channel.aod_corrected for result in day for channel in result.channels]


def scan(hour, wavelength_nm, unit="radiance", level=100.0):
    """A smooth sky, alike on both sides."""
    sizes_deg = [
        3,
        3.5,
        4,
        5,
        6,
        7,
        8,
        10,
        12,
        14,
        16,
        18,
        20,
        25,
        30,
        35,
        40,
        45,
        50,
        60,
        70,
        80,
        90,
        100,
        120,
        140,
        160,
    ]
    sky = [level * (0.3 + 8 / size_deg) for size_deg in sizes_deg]
    sweeps = [AzimuthSweep("sky", [side * size_deg for size_deg in sizes_deg], sky) for side in (1, -1)]
    return Almucantar(
        schema=1, instrument="A", site=SITE, time=at(hour), wavelength_nm=wavelength_nm, sweeps=sweeps, unit=unit
    )


def test_a_sound_day_is_not_touched():
    assert sunlight.delivered(SOUND, NO_CORRECTION, rules()) == reviewed(SOUND)


@pytest.mark.parametrize("shares", [{675: 0.15}, {870: -0.15}, dict.fromkeys(CONSTANTS, 0.2)])
def test_a_loss_is_taken_out_of_all_that_is_delivered_and_stays_in_what_was_measured(shares):
    spoiled, truth = losing(SOUND, shares), reviewed(SOUND)
    assert values(reviewed(spoiled)) != pytest.approx(values(truth), abs=0.01)
    day = delivered(spoiled, *(ChannelCorrection(round(nm), loss=loss(share)) for nm, share in shares.items()))
    assert values(day) == pytest.approx(values(truth), abs=2e-6)
    assert {(result.verdict, result.aod_500, result.angstrom_exponent) for result in day} == {("clear", 0.2, 1.4)}
    for result, message in zip(day, spoiled, strict=True):
        assert [channel.aod for channel in result.channels] == [channel.aod for channel in message.channels]
        bases = ["field" if nm in shares else "laboratory_one_side" for nm in CONSTANTS]
        assert [channel.calibration_basis for channel in result.channels] == bases


def test_the_calibrations_share_of_the_uncertainty_falls_with_the_air_mass():
    day = delivered(SOUND, ChannelCorrection(500, loss=0.01, uncertainty=0.04))
    for result in day:
        usual, widened = (channel.aod_uncertainty for channel in result.channels[:2])
        assert usual == pytest.approx(math.hypot(0.01 / result.air_mass, 0.005), abs=1e-4)
        assert widened == pytest.approx(math.hypot(usual, 0.04 / result.air_mass), abs=2e-4)


def test_what_cannot_be_put_right_is_withheld_with_its_reason():
    for result in delivered(losing(SOUND, {870: 0.02}), ChannelCorrection(870, withheld="channel_faulty")):
        channel = result.channels[3]
        assert (channel.dropped, channel.aod_corrected, channel.aod_uncertainty) == ("channel_faulty", None, None)
        assert (result.verdict, codes(result), result.reasons[0].wavelength_nm) == ("partial", ["channel_faulty"], 870)
        assert result.angstrom_exponent == 1.4


def test_a_withheld_channel_does_not_vouch_for_a_cloudy_sky():
    clouded = reading(10, 0.5, 0.3, triplet=0.05)
    clouded.channels[3].triplet_range = 0.0
    assert codes(delivered([clouded], ChannelCorrection(870, withheld="channel_faulty"))[0])[0] == "triplet_unsteady"


def test_a_loss_with_no_air_mass_to_take_it_out_by_withholds_the_channel():
    (result,) = delivered([reading(10, site=Site("Nowhere"))], ChannelCorrection(500, loss=0.1))
    assert [channel.dropped for channel in result.channels] == [None, "no_air_mass", None, None, None]


def test_a_files_water_follows_a_loss_beside_its_band_and_not_one_in_all_channels():
    (path,) = sun_paths(SOUND[3:4])
    mass = water_air_mass(path.zenith_deg)
    too_dry_cm = ((0.65 * (2 * mass) ** 0.6 - 0.06) / 0.65) ** (1 / 0.6) / mass  # 0.06 of it was taken for aerosol

    def water_cm(*channels):
        return delivered([replace(SOUND[3], precipitable_water_cm=too_dry_cm)], *channels)[0].precipitable_water_cm

    assert water_cm(ChannelCorrection(870, loss=0.06)) == pytest.approx(2, abs=1e-3)
    assert water_cm(*(ChannelCorrection(round(nm), loss=0.02) for nm in CONSTANTS)) == too_dry_cm
    assert water_cm(ChannelCorrection(870, withheld="channel_faulty")) is None


def test_a_scan_gets_the_corrected_depth():
    messages = [*losing(SOUND[:2], {675: 0.1}), scan(9.1, 675.0)]
    evidence = delivered(messages, ChannelCorrection(675, loss=loss(0.1)))[-1].direct_sun
    assert (evidence.aod, evidence.channel_loss) == (pytest.approx(0.2 * 1.35**-1.4, rel=0.003), 0.1)


def test_counts_with_no_constants_wait_and_then_rest_on_the_sky():
    messages = [*counts(HOURS[:2], 0.2), scan(9.1, 500.0, "counts", 3000.0)]
    waiting = reviewed(messages)
    assert {(*codes(result), rejection_cause(result)) for result in waiting[:2]} == {("no_calibration", "site")}
    assert (waiting[-1].unit, waiting[-1].calibration_basis) == ("counts", None)

    per_count = {"aureole_radiance_per_count": 0.01, "sky_radiance_per_count": 0.01}
    from_sky = [
        ChannelCorrection(round(nm), uncertainty=0.03, sun_counts=v, **per_count) for nm, v in CONSTANTS.items()
    ]
    *readings, sky = delivered(messages, *from_sky)
    for result in readings:
        channel = result.channels[1]
        assert (channel.aod, channel.calibration_basis) == (None, "sky")
        assert channel.aod_corrected == pytest.approx(0.2, abs=0.002)
        assert channel.aod_uncertainty == pytest.approx(0.03 / result.air_mass, rel=0.2)
    assert (sky.unit, sky.calibration_basis, sky.calibration_uncertainty >= 0.03) == ("radiance", "sky", True)
    assert sky.corrected.radiance == pytest.approx([0.01 * one for one in waiting[-1].corrected.radiance], rel=1e-3)
