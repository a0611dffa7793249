import numpy as np
import pytest
from msgspec.structs import replace

from processors.calibration.methods import by_transfer
from processors.direct_sun.calibration.pairs import sightings
from processors.direct_sun.forward_scattering import hidden_share
from processors.direct_sun.settings import ForwardScatteringSettings
from processors.rules import RuleBook
from tests.support.sunlight import CALIBRATION, CONSTANTS, SITE, at, codes, counts, losing, reading, reviewed, rules

HOURS = np.arange(9, 15, 0.25)
TRUE = [0.8 * constant for constant in CONSTANTS.values()]


def in_dust(instrument, field_of_view_deg, hours=HOURS, **more):
    def scattered(wavelength_nm):
        return hidden_share("desert", "round", field_of_view_deg, wavelength_nm)

    return counts(hours, 0.5 + 0.05 * np.sin(hours), angstrom=0.2, scattered=scattered, instrument=instrument, **more)


def transferred(messages, field_of_view_deg=1.2, reference=None):
    own = rules(forward_scattering=ForwardScatteringSettings(field_of_view_deg=field_of_view_deg))
    book = RuleBook(own, {"R": rules(calibration=CALIBRATION)})
    given = {"F": messages, "R": reference or in_dust("R", 1.2)}
    day = [sightings(own, reviewed(own, book.of(name)), None, book.of(name)) for name, own in given.items()]
    return by_transfer("F", [day], "R", book).channels


def test_a_known_constant_is_recovered_from_readings_seconds_apart():
    found = transferred(in_dust("F", 1.2, HOURS + 0.01, gain=0.8, noise=0.002))
    assert [one.constant for one in found] == pytest.approx(TRUE, rel=0.001)
    assert {(one.instrument, one.transfer.pairs, one.transfer.forward_scattering_bias) for one in found} == {
        ("F", 24, 0)
    }
    assert all(0.011 <= one.uncertainty < 0.012 for one in found)  # the reference has no date


def test_forward_scattering_biases_a_transfer_unless_it_is_removed():
    wide = in_dust("F", 3.0, gain=0.8)
    naive, corrected = transferred(wide), transferred(wide, 3.0)
    assert naive[0].constant / TRUE[0] > 1.02
    assert [one.constant for one in corrected] == pytest.approx(TRUE, rel=0.001)
    assert corrected[0].transfer.forward_scattering_bias == pytest.approx(naive[0].constant / TRUE[0] - 1, abs=0.001)
    assert corrected[0].uncertainty > naive[0].uncertainty


def test_a_reference_may_send_optical_depths():
    reference = [reading(hour, 0.2, instrument="R") for hour in HOURS]
    found = transferred(counts(HOURS, 0.2, angstrom=1.4, gain=0.8, instrument="F"), reference=reference)
    assert [one.constant for one in found] == pytest.approx(TRUE, rel=0.001)


@pytest.mark.parametrize(
    ("messages", "code"),
    [
        (in_dust("F", 1.2, HOURS + 0.1), "too_few_pairs"),
        (in_dust("F", 1.2, site=replace(SITE, name="Elsewhere", latitude=35.1)), "too_few_pairs"),
        (counts(HOURS, 0.5, instrument="F"), "transfer_scatter"),
        ([reading(hour, instrument="F") for hour in HOURS[:4]], "too_few_pairs"),
    ],
)
def test_a_transfer_is_refused_with_its_reason(messages, code):
    assert {(one.constant, *codes(one)) for one in transferred(messages)} == {(None, code)}


def test_the_sites_names_do_not_matter():
    found = transferred(in_dust("F", 1.2, gain=0.8, site=replace(SITE, name="Ridge_2", latitude=35.0001)))
    assert [one.constant for one in found] == pytest.approx(TRUE, rel=0.001)


@pytest.mark.parametrize("first_changed", [4, 12, 13, 20])
def test_an_instrument_that_changed_gets_no_constant(first_changed):
    before = in_dust("F", 1.2, HOURS[:first_changed], noise=0.002)
    for one in transferred([*before, *in_dust("F", 1.2, HOURS[first_changed:], gain=0.93, noise=0.002)]):
        (change,) = one.transfer.changes
        assert (one.constant, codes(one)) == (None, ["instrument_changed"])
        assert (change.after, change.by) == (at(HOURS[first_changed - 1]), at(HOURS[first_changed]))
        assert change.step == pytest.approx(-0.07, abs=0.003)


def test_a_web_that_comes_and_goes_is_two_changes_and_a_stray_pair_is_none():
    def with_gains(gains):
        return [in_dust("F", 1.2, HOURS[k : k + 1], gain=gain)[0] for k, gain in enumerate(gains)]

    web = transferred(with_gains([1] * 8 + [0.9] * 6 + [1] * 10))[0]
    assert [change.step for change in web.transfer.changes] == pytest.approx([-0.1, 0.111], abs=0.002)
    stray = transferred(with_gains([0.8] * 20 + [0.7] + [0.8] * 3))[0]
    assert (stray.transfer.changes, stray.constant) == ([], pytest.approx(TRUE[0], rel=0.001))


def test_the_references_pressure_and_gases_serve_both():
    air = {"pressure_hpa": 820.0, "ozone_du": 240.0, "no2_du": 0.9}
    own = counts(HOURS, 0.2, angstrom=1.4, gain=0.8, instrument="F", air=air)
    stated, bare = ([reading(hour, 0.2, instrument="R", **more) for hour in HOURS] for more in (air, {}))
    assert [one.constant for one in transferred(own, reference=stated)] == pytest.approx(TRUE, rel=0.0003)
    assert transferred(own, reference=bare)[0].constant != pytest.approx(TRUE[0], rel=0.002)


def test_optical_depths_alone_give_the_bias_the_ratio_and_the_share_within_the_wmo_limit():
    reference = [reading(hour, instrument="R") for hour in HOURS]
    own = losing([reading(hour, instrument="F") for hour in HOURS], {675: 0.05, 870: 0.005})
    found = {one.wavelength_nm: one for one in transferred(own, reference=reference)}
    assert [found[nm].ratio for nm in (500, 675, 870)] == pytest.approx([1, 0.95, 0.995], abs=1e-4)
    assert [found[nm].transfer.within_wmo_limit for nm in (500, 675, 870)] == [1, 0, 1]
    assert 0.035 < found[675].transfer.aod_bias < 0.045
    assert {(one.constant, *codes(one)) for one in found.values()} == {(None, "no_counts")}
