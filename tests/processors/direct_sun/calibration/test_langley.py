import numpy as np
import pytest

from processors.direct_sun.calibration.combine import combine
from processors.direct_sun.calibration.langley import langleys_of_day
from processors.direct_sun.forward_scattering import hidden_share
from processors.direct_sun.message import Channel
from processors.direct_sun.settings import LangleySettings
from tests.support.command import jsonl
from tests.support.sunlight import CALIBRATION, CONSTANTS, at, codes, counts, judged, reading, reviewed, rules

LOW_SUN = np.arange(6.8, 8.31, 0.1)
MORNING = np.concatenate((LOW_SUN, np.arange(8.5, 12, 0.25)))
TRUE = list(CONSTANTS.values())


def plots(messages, chosen=None):
    return langleys_of_day(reviewed(messages, chosen), at(0).date(), LangleySettings())


def refusals(messages):
    found = plots(messages)
    assert all(plot.constant is None for plot in found)
    return {code for plot in found for code in codes(plot)}


@pytest.mark.parametrize(("hours", "half"), [(MORNING, "morning"), (LOW_SUN, "morning"), (24.1 - MORNING, "afternoon")])
def test_a_known_constant_is_recovered(hours, half):
    found = plots(counts(hours, noise=0.001))
    assert [plot.constant for plot in found] == pytest.approx(TRUE, rel=0.002)
    assert [plot.aod for plot in found] == pytest.approx([25 / nm for nm in CONSTANTS], abs=0.001)
    assert {(plot.half, plot.ratio) for plot in found} == {(half, None)}


@pytest.mark.slow
def test_the_fits_uncertainty_is_the_size_of_its_error():
    found = [plot for seed in range(30) for plot in plots(counts(LOW_SUN, noise=0.003, seed=seed)) if plot.constant]
    errors = [(plot.constant / CONSTANTS[plot.wavelength_nm] - 1) / plot.fit_uncertainty for plot in found]
    assert len(errors) > 135
    assert 0.8 < np.std(errors) < 1.3


def test_forward_scattering_changes_the_slope_and_not_the_constant():
    dust = counts(MORNING, 0.5, angstrom=0, scattered=lambda nm: hidden_share("desert", "round", 2.0, nm))
    found = plots(dust)
    assert [plot.constant for plot in found] == pytest.approx(TRUE, rel=0.001)
    assert found[0].aod < 0.49


def test_too_short_a_range_of_air_mass_is_refused():
    assert refusals(counts(np.arange(7.5, 12, 0.1))) == {"air_mass_span_too_short"}
    assert refusals(counts(np.arange(9, 12, 0.1))) == {"too_few_langley_readings"}


@pytest.mark.parametrize(("hours", "per_hour"), [(MORNING, 0.005), (MORNING, -0.005), (LOW_SUN, 0.05)])
def test_drifting_aerosol_is_refused(hours, per_hour):
    assert refusals(counts(hours, 0.05 + per_hour * (hours - 6.8), noise=0.001)) == {"aerosol_drift"}


def test_restless_aerosol_is_refused_even_in_the_channels_that_barely_see_it():
    assert refusals(counts(LOW_SUN, 0.1 + 0.008 * np.sin(20 * LOW_SUN), angstrom=2)) == {"langley_scatter"}


def test_a_drift_that_one_half_hides_shows_between_the_halves():
    hours = np.concatenate((LOW_SUN, 24.1 - LOW_SUN[::-1]))
    assert refusals(counts(hours, 0.05 + 0.004 * (hours - 6.8), angstrom=0, noise=0.001)) == {"half_days_disagree"}


def test_a_drift_in_step_with_the_suns_height_is_invisible_and_lies_in_the_uncertainty():
    mass = np.array([result.air_mass for result in judged(counts(MORNING))])
    plot = plots(counts(MORNING, 0.1 + 0.03 / mass))[1]
    assert plot.constant / CONSTANTS[500] == pytest.approx(np.exp(-0.03), abs=0.001)
    assert plot.fit_uncertainty < 0.001 < 0.03 < plot.drift_uncertainty


def test_clouded_readings_are_left_out():
    messages = counts(MORNING, noise=0.001)
    for uneven, even in zip(messages[3].channels, messages[8].channels, strict=True):
        uneven.signal[0] *= 0.7
        even.signal = [0.9 * count for count in even.signal]
    found, whole = plots(messages), plots(counts(MORNING))
    assert [plot.constant for plot in found] == pytest.approx(TRUE, rel=0.002)
    assert found[0].readings == whole[0].readings - 2


def test_noise_averages_out_over_mornings_and_unseen_drift_does_not():
    mornings = [plots(counts(MORNING, noise=0.003, seed=seed))[1] for seed in range(9)]
    found = combine("A", [*mornings, plots(counts(LOW_SUN[:3]))[1]])
    assert found.constant == pytest.approx(CONSTANTS[500], rel=0.002)
    assert found.fit_uncertainty < mornings[0].fit_uncertainty / 2
    assert found.uncertainty == pytest.approx(mornings[0].drift_uncertainty, rel=0.05)


@pytest.mark.parametrize("gain", [0.9, 1.0, 1.1])
def test_the_ratio_follows_the_instruments_sensitivity(gain):
    calibrated = rules(calibration=CALIBRATION)
    day = reviewed(counts(MORNING, gain=gain), calibrated)
    ratios = [one.ratio for one in langleys_of_day(day, at(0).date(), LangleySettings())]
    assert ratios == pytest.approx([gain] * len(TRUE), abs=0.001)

    stated = [
        reading(hour, channels=[Channel(c.wavelength_nm, c.aod) for c in result.channels])
        for hour, result in zip(MORNING, day, strict=True)
    ]
    found = langleys_of_day(reviewed(stated), at(0).date(), LangleySettings())
    assert [(one.ratio, one.constant) for one in found] == [(pytest.approx(gain, abs=0.001), None)] * len(TRUE)


@pytest.mark.slow
def test_the_uncertainty_covers_the_error_at_real_lowland_sites(data):
    """These instruments are calibrated, so a ratio's distance from 1 is the plot's own error."""
    found = jsonl("calibrate", *(data / "aeronet").glob("*.zip"), *(data / "aeronet").glob("*.lev15"))
    every = [plot for channel in found for plot in channel["langleys"]]
    accepted = [(abs(p["ratio"] - 1), p["fit_uncertainty"], p["drift_uncertainty"]) for p in every if p["ratio"]]
    error, noise, drift = np.array(accepted).T
    assert (len(error), sum(error < 2 * noise), sum(error < 2 * np.hypot(noise, drift))) == (21, 2, 18)
    assert np.sqrt(np.mean(error**2)) == pytest.approx(0.032, abs=0.001)
