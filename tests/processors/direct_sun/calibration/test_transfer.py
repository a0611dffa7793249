import numpy as np
import pytest
from msgspec.structs import replace

from processors.direct_sun.calibration.network import calibrate
from processors.direct_sun.forward_scattering import hidden_share
from processors.direct_sun.settings import ForwardScatteringSettings
from processors.rules import RuleBook
from tests.support.sunlight import CALIBRATION, CONSTANTS, SITE, at, codes, counts, reading, reviewed, rules

HOURS = np.arange(9, 15, 0.25)
TRUE = [0.8 * constant for constant in CONSTANTS.values()]


def in_dust(instrument, field_of_view_deg, hours=HOURS, **more):
    def scattered(wavelength_nm):
        return hidden_share("desert", "round", field_of_view_deg, wavelength_nm)

    return counts(hours, 0.5 + 0.05 * np.sin(hours), angstrom=0.2, scattered=scattered, instrument=instrument, **more)


def transferred(messages, field_of_view_deg=1.2, reference=None):
    own = rules(forward_scattering=ForwardScatteringSettings(field_of_view_deg=field_of_view_deg))
    book = RuleBook(own, {"R": rules(calibration=CALIBRATION)})
    given = {"R": reference or in_dust("R", 1.2), "F": messages}
    return calibrate({name: {(at(0).date(), ""): reviewed(given[name], book.of(name))} for name in given}, book, "R")


def test_a_known_constant_is_recovered_from_readings_seconds_apart():
    found = transferred(in_dust("F", 1.2, HOURS + 0.01, gain=0.8, noise=0.002))
    assert [one.constant for one in found] == pytest.approx(TRUE, rel=0.001)
    assert {(one.instrument, one.transfer.pairs, one.transfer.forward_scattering_bias) for one in found} == {
        ("F", 24, 0)
    }
    assert all(0.005 <= one.uncertainty < 0.006 for one in found)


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
        (in_dust("F", 1.2, site=replace(SITE, name="Elsewhere")), "too_few_pairs"),
        (counts(HOURS, 0.5, instrument="F"), "transfer_scatter"),
        ([reading(hour, instrument="F") for hour in HOURS], "no_counts"),
    ],
)
def test_a_transfer_is_refused_with_its_reason(messages, code):
    assert {(one.constant, *codes(one)) for one in transferred(messages)} == {(None, code)}
