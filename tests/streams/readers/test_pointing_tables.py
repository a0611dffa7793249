import random
from datetime import date, timedelta

import pytest
from msgspec.structs import replace

import aureole
from streams.readers import limits
from streams.simulator.network import plan_network, simulate
from tests.support.aeronet import read, read_well, saved, text

OWNER = ["instrument", "site", "latitude", "longitude", "elevation_m", "wavelength_nm"]


@pytest.fixture(scope="module")
def scans():
    station = replace(plan_network(3, 7, 0)[2], begins_day=0)  # its pointing is off
    made = [
        replace(one, simulated=False) for one in simulate([station], date(2025, 4, 1), 7, kinds=["cross", "matrix"])
    ]
    return {kind: [one for one in made if one.kind == kind][:4] for kind in ("cross", "matrix")}


def owner(scan):
    site = scan.site
    return [scan.instrument, site.name, site.latitude, site.longitude, site.elevation_m, scan.wavelength_nm]


def cross_table(crosses, upward=False):
    rows = [[*OWNER, "time", "branch", "axis", "tracked_at", "offset_deg", "seconds", "signal"]]
    for cross in crosses:
        for number, branch in enumerate(cross.branches):
            axis, sign = ("elevation", -1) if upward and branch.axis == "zenith" else (branch.axis, 1)
            for offset, seconds, signal in zip(branch.offset_deg, branch.seconds, branch.signal, strict=True):
                rows.append(
                    [*owner(cross), cross.time, number, axis, branch.tracked_at, sign * offset, seconds, signal]
                )
    return [list(map(str, row)) for row in rows]


def matrix_table(matrices, upward=False):
    rows = [
        [*OWNER, "time", "azimuth_offset_deg", f"{'elevation' if upward else 'zenith'}_offset_deg", "seconds", "signal"]
    ]
    for one in matrices:
        columns = zip(one.azimuth_offset_deg, one.zenith_offset_deg, one.seconds, one.signal, strict=True)
        rows += [[*owner(one), one.time, across, -down if upward else down, *rest] for across, down, *rest in columns]
    return [list(map(str, row)) for row in rows]


def without(table, *names):
    kept = [place for place, name in enumerate(table[0]) if name not in names]
    return [[row[place] for place in kept] for row in table]


@pytest.mark.parametrize("upward", [False, True])
@pytest.mark.parametrize(("kind", "table"), [("cross", cross_table), ("matrix", matrix_table)])
def test_a_table_in_either_sign_convention_gives_the_same_scans(kind, table, upward, scans, tmp_path):
    assert scans[kind]
    assert read_well(saved(tmp_path, table(scans[kind], upward))) == scans[kind]


def test_the_papers_sign_gives_the_same_pointing_error(scans, tmp_path):
    found = aureole.check(aureole.read(saved(tmp_path, cross_table(scans["cross"], upward=True))))
    errors = [result.vertical_error_deg for result in found]
    assert any(errors)
    assert errors == [result.vertical_error_deg for result in aureole.check(scans["cross"])]


def test_rows_may_come_in_any_order_and_twice(scans, tmp_path):
    header, *rows = cross_table(scans["cross"])
    rows += rows[:9]
    random.Random(0).shuffle(rows)
    found = read_well(saved(tmp_path, [header, *rows]))
    assert sorted(found, key=repr) == sorted(scans["cross"], key=repr)


def test_without_a_time_the_trackings_part_the_crosses_and_the_folder_names_the_site(scans, tmp_path):
    table = without(cross_table(scans["cross"]), "time", *OWNER[:-1])
    found = read_well(saved(tmp_path, text(table, ";").replace(".", ","), "Roof/crosses.csv"))
    assert [(one.time, one.branches) for one in found] == [(one.time, one.branches) for one in scans["cross"]]
    assert {(one.instrument, one.site.name) for one in found} == {("Roof", "Roof")}


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("axis", "up", "axis: 'up' is none of zenith, azimuth, elevation"),
        ("axis", "azimuth", "branch: its axis or tracked_at differs"),
        ("seconds", "", "seconds: missing"),
        ("time", "01/04/2025 10:00:00", "time: '01/04/2025' may be day first or month first"),
        ("tracked_at", "noon", "tracked_at: 'noon' is no time"),
    ],
)
def test_a_bad_row_is_named_and_its_scan_goes_on(column, value, words, scans, tmp_path):
    table = cross_table(scans["cross"][:1])
    table[2][table[0].index(column)] = value
    path = saved(tmp_path, table)
    (cross,), (complaint,) = read(path)
    assert sum(len(branch.signal) for branch in cross.branches) == len(table) - 2
    assert complaint.startswith(f"{path}:3: {words}")


def test_missing_columns_are_named(scans, tmp_path):
    (complaint,) = read(saved(tmp_path, without(cross_table(scans["cross"]), "seconds", "wavelength_nm")))[1]
    assert complaint.endswith("a table of crosses also needs these columns: seconds, wavelength_nm")


def test_a_row_of_a_scan_that_had_to_be_given_up_is_refused(scans, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_HELD_BYTES", 60_000)
    crosses = [replace(scans["cross"][0], time=scans["cross"][0].time + timedelta(days=day)) for day in range(4)]
    table = cross_table(crosses)
    messages, (complaint,) = read(saved(tmp_path, [*table, table[1]]))
    assert messages == crosses
    assert "sort the table by time" in complaint
