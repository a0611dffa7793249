"""The delivered depths and their means, in each format."""

import io
import zipfile
from datetime import UTC, datetime, timedelta
from itertools import islice

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import aureole
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.register import Register, RegisteredSite
from streams.export.exporting import ALL_TABLES, from_memory, write
from tests.support.monitoring import command

START = datetime(2021, 3, 30, 12, tzinfo=UTC)


def reading(hours, aod, basis="laboratory_both_sides", wavelength_nm=440.9, **changes):
    channels = [
        ChannelResult(wavelength_nm, 9.0, aod, aod_uncertainty=0.01, calibration_basis=basis, calibration="GSFC 2021"),
        ChannelResult(870.0, 9.0, aod and 0.1, aod_uncertainty=0.005, calibration_basis="laboratory_both_sides"),
    ]
    common = {"instrument": "1", "site": "North", "latitude": 30.0, "longitude": 10.0, "wavelength_nm": None}
    common |= {"simulated": False, "verdict": "clear", "reasons": [], "not_evaluated": [], "profile": "default"}
    return DirectSunResult(time=START + timedelta(hours=hours), channels=channels, **common | changes)


def written(folder, table, file_format, records, **about):
    source = from_memory(records, [])._replace(block_size=2, **about)
    write(ALL_TABLES[table], source, path := folder / f"{table}.{file_format}", file_format)
    return path


def as_aeronet(source):
    return pd.read_csv(source, skiprows=6, na_values=[-999])


def test_a_row_holds_the_values_to_use_and_the_weakest_quality_of_its_channels():
    readings = [reading(0, 0.2), reading(1, None), reading(24, 0.3, "field", provisional=True)]
    rows = aureole.to_dataframe(readings, "depths")
    assert (list(rows["aod_440nm"]), list(rows["aod_uncertainty_870nm"])) == ([0.2, 0.3], [0.005] * 2)
    assert list(rows["calibration_basis"]) == ["laboratory_both_sides", "field"]
    assert list(rows["provisional"]) == [False, True]


def test_a_day_is_the_mean_of_its_readings_in_utc_and_a_month_that_of_its_days(tmp_path):
    readings = [reading(0, 0.1), reading(1, 0.2), reading(11.9, 0.6, "sky", instrument="2"), reading(12, 0.7)]
    readings += [reading(13, None), reading(48, 0.9), reading(0, 2.0, site="South", instrument="3")]
    daily, monthly = (pd.read_csv(written(tmp_path, table, "csv", readings)) for table in ("daily", "monthly"))
    assert daily[["site", "time", "aod_440nm", "aod_count_440nm"]].values.tolist() == [
        ["North", "2021-03-30T00:00:00Z", 0.3, 3],
        ["North", "2021-03-31T00:00:00Z", 0.7, 1],
        ["North", "2021-04-01T00:00:00Z", 0.9, 1],
        ["South", "2021-03-30T00:00:00Z", 2.0, 1],
    ]
    march = monthly.iloc[0]
    assert list(march[["aod_440nm", "aod_days_440nm", "aod_count_440nm", "aod_uncertainty_440nm"]]) == [0.5, 2, 4, 0.01]
    assert list(march[["instrument", "calibration_basis", "angstrom_exponent_count"]]) == ["1; 2", "sky", 0]
    months = as_aeronet(written(tmp_path, "monthly", "aeronet", readings[:-1]))
    names = ["Month", "AOD_440nm", "NUM_DAYS[AOD_440nm]", "NUM_POINTS[AOD_440nm]", "Data_Quality_Level"]
    assert months[names].values.tolist() == [["2021-MAR", 0.5, 2, 4, "lev15"], ["2021-APR", 0.9, 1, 1, "lev20"]]


def test_time_series_select_and_resample_over_sites_and_name_their_makers(tmp_path):
    readings = [reading(0, 0.25), reading(2, 0.75), reading(1, 0.5, instrument="2")]  # 1 leaves North and returns
    readings += [reading(hours, 1.0, instrument="3", site="São Tomé", latitude=0.3) for hours in (0, 0.5, 48)]
    register = Register(sites=(RegisteredSite("North", investigators=("Ada", "Grace")),))
    found = xr.load_dataset(written(tmp_path, "depths", "netcdf", readings, register=register))
    daily = found.resample(time="1D").mean()["aod"].sel(wavelength_nm=440)
    np.testing.assert_array_equal(daily.sel(site=["North", "São Tomé"]).T, [[0.5, np.nan, np.nan], [1, np.nan, 1]])
    north = found.sel(site="North").dropna("time", how="all", subset=["aod"])
    assert (list(north["instrument"].values), north["investigators"].item()) == (["1", "2", "1"], "Ada; Grace")
    assert (set(north["calibration"].values), north["latitude"].item()) == ({"GSFC 2021"}, 30)
    assert (found.attrs["featureType"], found.attrs["source"].split()[0]) == ("timeSeries", "Aureole")
    bounds = xr.load_dataset(written(tmp_path, "monthly", "netcdf", readings))["time_bounds"]
    assert list(bounds.values[0].astype("datetime64[D]").astype(str)) == ["2021-03-01", "2021-04-01"]


def test_two_instruments_that_read_at_one_instant_at_one_site_both_keep_their_values():
    found = aureole.to_dataset([reading(0, 0.25), reading(0, 0.5, instrument="2")])["aod"].sel(wavelength_nm=440)
    assert found.squeeze("time").to_series().to_dict() == {"North (1)": 0.25, "North (2)": 0.5}


def test_aeronets_layout_takes_an_unusual_channel_and_any_name_but_one_site(tmp_path):
    readings = [reading(0, 0.2, wavelength_nm=1246.0, site="=A, B"), reading(1, 0.3, wavelength_nm=667.0, site="=A, B")]
    readings[0].head_temperature_c = 1e40
    rows = as_aeronet(written(tmp_path, "depths", "aeronet", readings))
    assert (rows["AOD_1246nm"][0], rows["AOD_667nm"][1], rows["AERONET_Site"][0]) == (0.2, 0.3, "_A_ B")
    assert rows["Sensor_Temperature(Degrees_C)"].isna().all()
    assert rows.shape == (2, 114)
    with pytest.raises(aureole.AureoleError, match="one site: choose from =A, B, North"):
        written(tmp_path, "depths", "aeronet", [*readings, reading(0, 0.1)])


@pytest.fixture(scope="module")
def itajuba(data):
    """A download, and its table."""
    path = data / "depths/sound/20140101_20141231_Itajuba.zip"
    with zipfile.ZipFile(path) as archive:
        return list(aureole.check(aureole.read(path))), as_aeronet(archive.open(archive.namelist()[0]))


def test_aeronets_layout_is_a_downloads_and_aureole_reads_it_back(itajuba, tmp_path):
    results, download = itajuba
    results = results[:300]
    path = written(tmp_path, "depths", "aeronet", results)
    assert "made by Aureole and not by AERONET" in path.read_text().splitlines()[0]
    rows, depths = as_aeronet(path), aureole.to_dataframe(results, "depths")
    assert list(rows) == ["AERONET_Site", *download]
    pairs = rows.merge(download, on=["Date(dd:mm:yyyy)", "Time(hh:mm:ss)"], suffixes=("", " theirs"))
    for name, within in (("Day_of_Year(Fraction)", 2e-6), ("Solar_Zenith_Angle(Degrees)", 0.01), ("AOD_500nm", 0.01)):
        np.testing.assert_allclose(pairs[name], pairs[f"{name} theirs"], atol=within)
    assert set(rows["Data_Quality_Level"]) == {"lev20"}

    again = list(aureole.read(path, on_bad=pytest.fail))
    assert {(one.instrument, one.site) for one in again} == {("812", results[0].place)}
    assert [one.time for one in again] == list(depths["time"])
    blue = [channel.aod for one in again for channel in one.channels if channel.wavelength_nm == 440]
    assert blue == list(depths["aod_440nm"].dropna())


def test_the_netcdf_of_a_year_is_no_larger_than_the_parquet(itajuba, tmp_path):
    for name in ("netcdf", "parquet"):
        write(ALL_TABLES["depths"], from_memory(itajuba[0], []), tmp_path / name, name)
    assert (tmp_path / "netcdf").stat().st_size <= (tmp_path / "parquet").stat().st_size


def test_the_command_prints_aeronets_layout_and_names_the_channel_at_fault(data):
    (haifa,) = (data / "depths/faulty").glob("*Haifa*")
    rows = pd.read_csv(io.StringIO(command("export", haifa, "--table", "depths")))
    assert all("channel 870 nm" in names.split("; ") for names in rows["faults"].dropna())
    assert rows["faults"].notna().any()
    printed = as_aeronet(io.StringIO(command("export", haifa, "--format", "aeronet")))
    np.testing.assert_allclose(printed["AOD_870nm"], rows["aod_870nm"], atol=1e-6)


def test_k7_files_give_daily_means_in_each_format_with_their_constants_and_without(data, tmp_path):
    (settings := tmp_path / "settings.toml").write_text(
        f"[register]\ncalibration_files = ['{data / 'cimel/calibr580.cal'}']\n"
    )
    found = {}
    for name, flags in (("constants", ["--settings", settings]), ("none", [])):
        command("run", data / "cimel/Xilinhot.zip", "--once", "--database", database := tmp_path / name, *flags)
        for ending in ("csv", "parquet", "nc", "lev15"):
            command("export", "--database", database, "--table", "daily", "--output", tmp_path / f"daily.{ending}")
        days = found[name] = pd.read_parquet(tmp_path / "daily.parquet").set_index("time")
        expected = days[["aod_440nm", "aod_count_440nm"]]
        series = xr.load_dataset(tmp_path / "daily.nc").sel(site="Xilinhot", wavelength_nm=440)
        np.testing.assert_allclose(series[["aod", "aod_count"]].to_array().T, expected, rtol=1e-6)
        np.testing.assert_allclose(pd.read_csv(tmp_path / "daily.csv")[list(expected)], expected)
        np.testing.assert_allclose(as_aeronet(tmp_path / "daily.lev15")[["AOD_440nm", "N[AOD_440nm]"]], expected)

        points = pd.read_csv(io.StringIO(command("export", data / "cimel/Xilinhot.zip", "--table", "depths", *flags)))
        by_day = points.groupby(points["time"].str[:10])["aod_440nm"].agg(["mean", "count"])
        np.testing.assert_allclose(by_day, expected, atol=1e-6)

    by_constants, by_sky = found["constants"], found["none"]
    assert (set(by_sky["calibration_basis"]), set(by_constants["calibration"])) == ({"sky"}, {"2008-07-06"})
    assert len(by_sky) == len(by_constants) >= 5
    # The constants are five years old, so neither is the truth. The two agree within what they claim.
    for nm in (440, 675, 870):
        allowed = 2 * np.hypot(by_sky[f"aod_uncertainty_{nm}nm"], by_constants[f"aod_uncertainty_{nm}nm"])
        assert (abs(by_sky[f"aod_{nm}nm"] - by_constants[f"aod_{nm}nm"]) < allowed).all()


def test_a_downloads_investigators_are_credited(data):
    results = aureole.check(islice(aureole.read(next(data.glob("depths/sound/*SP-EACH*"))), 20))
    assert set(aureole.to_dataframe(results, "depths")["investigators"]) == {"Marcia Yamasoe; Regina Miranda"}
