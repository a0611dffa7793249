"""What a scientist needs for an inversion: series, coordinates, flags, fault marks and SDATA."""

import csv
import math
from datetime import timedelta
from itertools import islice

import numpy as np
import pytest
from msgspec.structs import replace

import aureole
from processors.health.model import Episode
from processors.scans.series import in_series
from streams.errors import AureoleError
from streams.export.exporting import from_memory
from streams.export.sdata import write_sdata
from tests.support.monitoring import command, simulated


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
    rows = aureole.to_dataframe(aureole.check([replace(message, sweeps=sweeps, unit="counts")]), "radiances")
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


def test_sdata_holds_each_series_with_the_scattering_angles_that_were_measured(scans, tmp_path):
    write_sdata(from_memory(scans, None), path := tmp_path / "out.sdat")
    head, *cells = path.read_text().split("\n\n")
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


def test_sdata_refuses_two_instruments_and_scans_with_no_optical_depth(scans, tmp_path):
    with pytest.raises(AureoleError, match="--instrument"):
        write_sdata(from_memory([*scans, replace(scans[0], instrument="2")], None), tmp_path / "out.sdat")
    with pytest.raises(AureoleError, match="direct-Sun files"):
        write_sdata(from_memory([replace(scan, direct_sun=None) for scan in scans], None), tmp_path / "out.sdat")
    assert list(tmp_path.iterdir()) == []


def channels_by_file(folder):
    """Of each file, the wavelengths in µm of each cell."""
    found = {}
    for path in folder.glob("*.sdat"):
        head, *cells = path.read_text().split("\n\n")
        assert head.endswith(f"1 1 {len(cells)} : NX NY NT")
        found[path.name] = [tuple(read_pixel(cell.splitlines()[1])[1]) for cell in cells]
    return found


def test_sdata_has_30_times_and_one_set_of_channels_in_a_file_and_no_scan_that_a_fault_touches(scans, tmp_path):
    series = next(own for own in in_series(scans) if all(scan.corrected and scan.direct_sun for scan in own))
    daily = [replace(scan, time=scan.time + timedelta(days=day)) for day in range(36) for scan in series]
    fault = Episode(
        instrument=series[0].instrument,
        site=series[0].site,
        fault="channel",
        raised_at=series[0].time + timedelta(days=31.5),
        cleared_at=None,
        wavelengths_nm=[870],
        evidence={},
        summary="",
        remedy="",
        simulated=True,
    )
    write_sdata(from_memory(daily, [fault]), tmp_path / "out.sdat")
    four, three = (0.4409, 0.6759, 0.8709, 1.0209), (0.4409, 0.6759, 1.0209)
    expected = {"out.sdat": [four] * 30, "out-2.sdat": [four] * 2, "out-440-675-1020nm.sdat": [three] * 4}
    assert channels_by_file(tmp_path) == expected


def test_pretorias_sdata_has_even_channels(data, tmp_path):
    files = [path for path in (data / "aeronet").glob("*Pretoria*") if path.suffix != ".dubovik"]
    command("export", *files, "--output", tmp_path / "out.sdat")
    found = channels_by_file(tmp_path)
    assert len(found["out.sdat"]) >= 3
    assert all(len(set(cells)) == 1 for cells in found.values())


def test_a_dimmed_channel_alone_is_marked_and_keeps_its_measured_depth(data):
    (haifa,) = (data / "depths/faulty").glob("*Haifa*")
    rows = list(csv.DictReader(command("export", haifa, "--table", "channels").splitlines()))
    marked = [row for row in rows if "channel" in row["faults"]]
    at_fault = {nm for episode in aureole.faults(aureole.read(haifa)) for nm in episode.wavelengths_nm}
    assert {870} <= {float(row["wavelength_nm"]) for row in marked} == at_fault <= {870, 1020, 1640}
    measured = {(m.time.isoformat()[:19], c.wavelength_nm): c.aod for m in aureole.read(haifa) for c in m.channels}
    assert all(float(row["aod"]) == measured[row["time"][:19], float(row["wavelength_nm"])] for row in marked)
