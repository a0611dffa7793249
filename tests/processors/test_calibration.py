"""The register's constants: which serve on a day, how sure they are, and the tables that they come from."""

from datetime import date

import msgspec
import pytest

from aureole.settings import load_settings
from processors.calibration.air import air_above
from processors.calibration.bearing import said_on
from processors.calibration.constants import constants_in_use
from processors.correction import ChannelCorrection, Correction
from processors.messages import Site
from processors.register import ChannelCalibration, Deployment, Instrument, Register, RegisteredSite, Weather
from processors.rules import RuleBook, Rules
from streams.errors import SettingsError
from tests.support.sunlight import judged, reading

BEFORE, DAY, AFTER = date(2025, 3, 22), date(2025, 4, 1), date(2025, 5, 1)
SITES = (RegisteredSite("Ridge"), RegisteredSite("Valley"))
CAL = """2007 04 09 10699 19476 22701 11866 18580 17604 27120 0

2008 07 06 10301 18573 22445 11301 18206 15416 30152 13900"""


def owning(*calibrations, **fields):
    return Rules(register=Register(**{"sites": SITES, "instruments": (Instrument("A", calibrations),)} | fields))


def moved(at_ridge, in_valley):
    stays = (
        Deployment("A", "Ridge", until=BEFORE, calibrations=at_ridge),
        Deployment("A", "Valley", since=DAY, calibrations=in_valley),
    )
    return owning(deployments=stays)


def constant(rules, day, nm=500):
    return constants_in_use(rules, "A", nm, day).sun_counts


def loaded(tmp_path, key, name, content):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    (tmp_path / "aureole.toml").write_text(
        f'[register]\n{key} = ["{name}"]\nsites = [{{ name = "São José" }}]\n', "utf-8"
    )
    return load_settings(tmp_path / "aureole.toml").rules.network


@pytest.mark.parametrize(
    ("day", "expected"), [(date(2025, 1, 1), 1000), (BEFORE, 1000), (DAY, 975), (date(2026, 1, 1), 900)]
)
def test_constants_are_interpolated_between_their_dates_and_never_beyond(day, expected):
    rules = owning(
        ChannelCalibration(675, measured_on=AFTER, sun_counts=900),
        ChannelCalibration(675, measured_on=BEFORE, sun_counts=1000),
        ChannelCalibration(675, measured_on=date(2025, 3, 30), sky_radiance_per_count=0.003),
    )
    found = constants_in_use(rules, "A", 670, day)
    assert (found.sun_counts, found.sky_radiance_per_count, found.aureole_radiance_per_count) == (expected, 0.003, None)


def test_a_calibration_under_one_deployment_serves_the_others():
    dated = moved(
        (ChannelCalibration(500, measured_on=BEFORE, sun_counts=1000),),
        (ChannelCalibration(500, measured_on=AFTER, sun_counts=900),),
    )
    assert constant(dated, DAY) == 975
    assert constant(moved((ChannelCalibration(500, sun_counts=7),), ()), AFTER) == 7


def test_undated_constants_stay_with_their_deployment():
    rules = moved((ChannelCalibration(500, sun_counts=7),), (ChannelCalibration(500, measured_on=AFTER, sun_counts=9),))
    assert [constant(rules, day) for day in (BEFORE, AFTER)] == [7, 9]


def test_a_constant_grows_less_sure_with_age_and_a_later_one_holds_it():
    first, second = (ChannelCalibration(500, measured_on=date(year, 1, 1), sun_counts=9) for year in (2020, 2030))
    fresh, old = (constants_in_use(owning(first), "A", 500, date(year, 1, 1)) for year in (2020, 2025))
    between = constants_in_use(owning(first, second), "A", 500, date(2025, 1, 1))
    assert [one.uncertainty for one in (fresh, old, between)] == pytest.approx([0.005, 0.05, 0.0255], abs=5e-4)
    assert (len(old.measured_on), len(between.measured_on)) == (1, 2)


def test_the_register_overrules_the_heads_own_coefficient_which_overrules_the_typical_one():
    own = Correction((ChannelCorrection(1020, temperature_coefficient_per_k=0.005),))
    registered = owning(ChannelCalibration(1020, temperature_coefficient_per_k=0.0))
    found = [
        constants_in_use(rules, "A", 1020, DAY, detector, correction).temperature_coefficient_per_k
        for rules, detector, correction in (
            (registered, None, own),
            (owning(), "silicon", own),
            (owning(), None, Correction()),
            (owning(), "ingaas", own),
        )
    ]
    assert found == [0.0, 0.005, 0.0033, None]


def test_a_deployment_may_write_its_site_in_other_capitals():
    sites = (RegisteredSite("Ridge", 35.0, 0.0),)
    register = Register(sites=sites, deployments=(Deployment("A", "RIDGE", field_of_view_deg=2.0),))
    assert register.deployments_at("Ridge", DAY) == list(register.deployments)
    (result,) = judged([reading(10)], Rules(register=register))
    assert (result.reasons, result.forward_scattering.field_of_view_deg) == ([], 2.0)


def test_only_the_days_that_a_change_touches_are_told_apart():
    first, second = (ChannelCalibration(500, measured_on=day, sun_counts=9) for day in (BEFORE, DAY))
    days = [date(2025, 3, 25), date(2025, 4, 10)]

    def touched(rules):
        return [said_on(rules, "A", "Ridge", day) != said_on(owning(first, second), "A", "Ridge", day) for day in days]

    weather = RegisteredSite("Ridge", weather=(Weather(days[0], ozone_du=280),))
    assert touched(owning(first, second, ChannelCalibration(500, measured_on=AFTER, sun_counts=8))) == [False, True]
    assert touched(owning(first, second, sites=(weather,))) == [True, False]
    assert touched(owning(first, second, deployments=(Deployment("A", "Ridge", since=DAY),))) == [False, True]
    assert touched(owning(first, second, sites=(RegisteredSite("Ridge", elevation_m=5),))) == [True, True]
    assert touched(owning(first, second, sites=(RegisteredSite("Ridge", contacts=("a@b.c",)),))) == [False, False]


def test_a_carsnet_file_is_read_into_rules_that_no_longer_need_it(tmp_path):
    rules = loaded(tmp_path, "calibration_files", "calibr0580.cal", CAL)
    stored = msgspec.json.decode(msgspec.json.encode(RuleBook(rules)), type=RuleBook).network
    found = [constants_in_use(stored, "580", nm, date(2007, 4, 9)).sun_counts for nm in (1020, 675, 936, 340)]
    assert (found, stored.register.calibration_files) == ([10699, 22701, 17604, 13900], ())


def test_tables_read_alike_however_they_were_saved(tmp_path):
    clean = "site,day,pressure_hpa,ozone_du\nsão josé,2025-04-01,931.5,\nSão José,2025-04-01,,262\n"
    spreadsheet = "sep=;\n" + clean.replace(",", ";").replace(".", ",").replace("site;day", "Site; Day") + ";;;\n"
    for content in (
        clean,
        spreadsheet,
        *(clean.replace("\n", "\r\n").encode(one) for one in ("utf-8-sig", "utf-16", "cp1252")),
    ):
        air = air_above(loaded(tmp_path, "weather_files", "w.csv", content), Site("São José"), DAY)
        assert (air.pressure_hpa, air.ozone_du) == (931.5, 262)


def test_a_table_of_calibrations_holds_any_of_the_settings_fields(tmp_path):
    table = "instrument,measured_on,wavelength_nm,sun_counts,water_a\nA,2025-03-22,500,1000,\nA,,936,800,0.6\n"
    rules = loaded(tmp_path, "calibration_files", "c.csv", table)
    assert (constant(rules, DAY), constants_in_use(rules, "A", 936, DAY).water_a) == (1000, 0.6)


@pytest.mark.parametrize(
    ("key", "name", "content", "said"),
    [
        ("calibration_files", "calibr1.cal", "2008 07 06 1 2 3", "calibr1.cal:1: expected"),
        ("calibration_files", "calibr1.cal", CAL.replace("2008 07", "2008 13"), "calibr1.cal:3: month"),
        ("calibration_files", "calibr1.cal", CAL.replace("10699", "inf"), "calibr1.cal:1: .*sun_counts"),
        ("calibration_files", "old.cal", CAL, "instrument's number"),
        ("calibration_files", "c.csv", "wavelength_nm\n500", "c.csv: no row names .*instrument"),
        ("calibration_files", "c.csv", "instrument,wavelength_nm,v0\nA,500,9", "c.csv:1: v0"),
        ("weather_files", "w.csv", "site,day,pressure_hpa\nSão José,2025-04-01,93150", "w.csv:2: .*pressure_hpa"),
        ("weather_files", "w.csv", "site,day\nSão José,01/04/2025", "w.csv:2: day: write the date like"),
        ("weather_files", "w.csv", "site,day\nElsewhere,2025-04-01", "w.csv:2: site"),
    ],
)
def test_a_bad_table_is_named_with_its_line(tmp_path, key, name, content, said):
    with pytest.raises(SettingsError, match=said):
        loaded(tmp_path, key, name, content)
