"""What a scientist needs for an inversion: series, coordinates, flags, fault marks and SDATA."""

import csv
import io
import math
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest
from msgspec.structs import replace

import aureole
from streams.errors import AureoleError
from streams.export import frames
from streams.export.records import in_context_as_given
from streams.export.sdata import write_sdata
from tests.support import command
from tests.support.monitoring import simulated, write_jsonl


@pytest.fixture(scope="module")
def messages():
    """Two days, with each filter's exact wavelength, as AERONET states it."""
    found = simulated(1, 2, kinds=["almucantar", "direct_sun"])
    return [replace(m, wavelength_nm=m.wavelength_nm + 0.9) if m.wavelength_nm else m for m in found]


@pytest.fixture(scope="module")
def results(messages):
    return list(aureole.check(messages))


@pytest.fixture(scope="module")
def scans(results):
    return [result for result in results if result.kind == "almucantar"]


def test_series_are_found_in_any_order_and_hold_each_channel_once(scans):
    forward = aureole.to_dataframe(scans)
    backward = aureole.to_dataframe(scans[::-1])
    assert list(forward["series"]) == list(backward["series"])[::-1]
    channels = forward.groupby("series")["channel_nm"].agg(frozenset)
    assert set(channels) == {frozenset({440, 675, 870, 1020})}
    assert len(channels) * 4 == len(scans)
    assert (forward.groupby("series")["time"].min() == channels.index).all()


def test_by_series_selects_by_time_and_wavelength_at_once(scans):
    cube = aureole.to_dataset(scans[::-1], by_series=True)
    day = f"{scans[-1].time:%Y-%m-%d}"
    blue = cube.sel(wavelength_nm=440, time=slice(day, None))
    expected = [s for s in scans if s.wavelength_nm == 440.9 and f"{s.time:%Y-%m-%d}" >= day]
    assert list(blue["verdict"].values) == [scan.verdict for scan in expected] != []
    assert set(blue["exact_wavelength_nm"].values) == {440.9}
    assert set(blue["latitude"].values) == {scans[0].latitude}
    kept = next(scan for scan in scans if scan.verdict == "clear")
    nearest = cube.sel(time=kept.time.replace(tzinfo=None), wavelength_nm=kept.wavelength_nm, method="nearest")
    assert list(nearest["radiance"].dropna("azimuth_deg").values) == kept.corrected.radiance


def test_radiance_is_normalised_by_the_suns_irradiance(messages, results):
    message, scan = next(
        (m, r) for m, r in zip(messages, results, strict=True) if r.verdict == "clear" and m.wavelength_nm
    )
    found = aureole.to_dataset([scan]).isel(scan=0)
    expected = math.pi * found["radiance"] / message.atmosphere.solar_irradiance
    np.testing.assert_allclose(found["normalised_radiance"], expected, rtol=1e-4)


def test_values_that_are_extrapolated_or_one_sided_say_so(messages, results):
    message = next(m for m, r in zip(messages, results, strict=True) if r.verdict == "clear" and m.wavelength_nm)
    sweeps = [
        replace(
            sweep, radiance=[None if a == -40 else v for a, v in zip(sweep.azimuth_deg, sweep.radiance, strict=True)]
        )
        for sweep in message.sweeps
    ]
    basis = aureole.to_dataset(aureole.check([replace(message, sweeps=sweeps)]))["basis"].isel(scan=0)
    assert list(basis.sel(azimuth_deg=[2, 2.5, 10, 40]).values) == ["extrapolated"] * 2 + ["both_sides", "one_side"]


def test_counts_never_stand_in_the_column_of_radiances(messages, results):
    message = next(m for m, r in zip(messages, results, strict=True) if r.verdict == "clear" and m.wavelength_nm)
    sweeps = [replace(sweep, radiance=[round(1000 * value) for value in sweep.radiance]) for sweep in message.sweeps]
    rows = frames.to_dataframe(aureole.check([replace(message, sweeps=sweeps, unit="counts")]), "radiances")
    assert rows["counts"].notna().all()
    assert rows[["radiance", "uncertainty", "normalised_radiance"]].isna().all(axis=None)


def test_without_a_diagnosis_no_result_passes_for_sound(scans):
    assert set(aureole.to_dataframe(scans)["faults"]) == {"not_diagnosed"}
    assert set(aureole.to_dataframe(scans, faults=[])["faults"]) == {""}


def read_pixel(text):
    """Takes the numbers as GRASP's reader does, and gives {wavelength: {type: (view zenith, azimuth, values)}}."""
    numbers = iter(map(float, text.split()))

    def take(count):
        return list(islice(numbers, int(count)))

    *_, longitude, latitude, _, _, channels = take(10)
    wavelengths_um, type_counts = take(channels), take(channels)
    keys = [(um, code) for um, count in zip(wavelengths_um, type_counts, strict=True) for code in take(count)]
    lengths, zeniths_deg = take(len(keys)), take(channels)
    view, azimuth, values = ([take(length) for length in lengths] for _ in range(3))
    assert list(numbers) == [0] * 2 * len(keys)
    measured = dict(zip(keys, zip(view, azimuth, values, strict=True), strict=True))
    return (latitude, longitude), dict(zip(wavelengths_um, zeniths_deg, strict=True)), measured


def test_sdata_holds_each_series_with_the_scattering_angles_that_were_measured(scans):
    write_sdata(in_context_as_given(scans, None), file := io.StringIO())
    head, *cells = file.getvalue().split("\n\n")
    assert head == f"SDATA version 2.0\n1 1 {len(cells)} : NX NY NT"
    header, pixel = cells[0].splitlines()
    place, zeniths_deg, measured = read_pixel(pixel)
    scan = next(one for one in scans if f"{one.time:%Y-%m-%dT%H:%M:%SZ}" == header.split()[1])
    assert place == pytest.approx((scan.latitude, scan.longitude))
    assert list(zeniths_deg) == sorted(zeniths_deg)

    wavelength_um = round(scan.wavelength_nm / 1000, 4)
    assert measured[wavelength_um, 12][2] == [scan.direct_sun.aod]
    view, azimuth = np.radians(measured[wavelength_um, 41][:2])
    sun = math.radians(zeniths_deg[wavelength_um])
    angles_deg = np.degrees(np.arccos(-np.cos(sun) * np.cos(view) - np.sin(sun) * np.sin(view) * np.cos(azimuth)))
    row = aureole.to_dataset([scan]).isel(scan=0)
    read = row.isel(azimuth_deg=(row["basis"] != "extrapolated").values)
    np.testing.assert_allclose(angles_deg, read["scattering_angle_deg"], atol=0.01)
    np.testing.assert_allclose(measured[wavelength_um, 41][2], read["normalised_radiance"])


def test_sdata_refuses_two_instruments_and_scans_with_no_optical_depth(scans):
    with pytest.raises(AureoleError, match="--instrument"):
        write_sdata(in_context_as_given([*scans, replace(scans[0], instrument="2")], None), io.StringIO())
    with pytest.raises(AureoleError, match="direct-Sun files"):
        write_sdata(in_context_as_given([replace(scan, direct_sun=None) for scan in scans], None), io.StringIO())


@pytest.mark.slow
def test_the_command_marks_a_dimmed_channel_and_keeps_the_original(data, tmp_path):
    (haifa,) = (data / "depths/faulty").glob("*Haifa*")
    rows = list(csv.DictReader(command.aureole("export", haifa, "--table", "channels").stdout.splitlines()))
    corrected = [row for row in rows if row["aod_fault_correction"]]
    assert {(row["wavelength_nm"], row["faults"]) for row in corrected} == {("870.0", "channel")}
    losses = [1 - math.exp(float(row["aod_fault_correction"]) * float(row["air_mass"])) for row in corrected]
    assert 0.04 < np.median(losses) < 0.09
    measured = {(m.time.isoformat()[:19], c.wavelength_nm): c.aod for m in aureole.read(haifa) for c in m.channels}
    assert all(float(row["aod"]) == measured[row["time"][:19], 870] for row in corrected)


@pytest.mark.slow
def test_csv_and_sdata_load_no_library_that_they_do_not_use(messages, tmp_path):
    source = write_jsonl(tmp_path / "day.jsonl", messages)
    for name in ("out.csv", "out.sdat"):
        words = [sys.executable, "-X", "importtime", "-m", "aureole", "export", source, "--output", tmp_path / name]
        done = subprocess.run(words, capture_output=True, text=True, check=True)
        loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
        assert "msgspec" in loaded
        assert not loaded & {"pyarrow", "pandas", "xarray", "netCDF4", "matplotlib", "kafka", "faust", "fastapi"}
