"""Whose a Cimel's files are, however operators lay them out."""

import zipfile
from pathlib import PureWindowsPath

import pytest

from processors.register import Deployment, Register, RegisteredSite
from processors.registering import completed
from streams.readers.files import Reader
from streams.readers.stations import _REMEMBERED_NUMBERS, _naming_folders
from tests.support.aeronet import read, read_well, saved
from tests.support.cimel import at, export_row, k7, status
from tests.support.messages import line

LAGOON = {"minutes_north": 2715, "longitude": (128, 50, 24)}  # 45.25° N, 12.6° E
STEPPE = {"minutes_north": 2637, "longitude": (135, 44, 28)}  # 43.95° N, 116.12° E
EXPORT = export_row(at(0), "A", 21.5, 5.64)
DAY_S = 86_400


def station(folder, name, place, number, start_s=0):
    for turn in range(3):
        saved(folder, k7(status(at(start_s + 900 * turn)), number=number, **place), f"{name}{turn}.K7")


def whose(*paths):
    return {(one.instrument, one.site.name, one.site.latitude) for one in read_well(*paths)}


@pytest.mark.parametrize("inner", ["K7", "raw", "raw_data/2022/05", "data", "photometer/done", "anything"])
@pytest.mark.parametrize("numbers", [(1, 2), (0, 0)])
def test_the_folder_that_tells_stations_apart_names_them(inner, numbers, tmp_path):
    station(tmp_path / "Lagoon" / inner, "a", LAGOON, numbers[0])
    station(tmp_path / "Steppe" / inner, "b", STEPPE, numbers[1], 60)
    first, second = map(str, numbers) if all(numbers) else ("Lagoon", "Steppe")
    assert whose(tmp_path) == {(first, "Lagoon", 45.25), (second, "Steppe", 43.95)}


@pytest.mark.parametrize("number", [2, 0])
def test_stations_in_one_folder_are_told_apart_by_their_places(number, tmp_path):
    station(tmp_path / "ftp", "b", STEPPE, number, 60)
    station(tmp_path / "ftp", "a", LAGOON, number and 1)
    steppe = "ftp 44.0N 116.1E"
    assert whose(tmp_path) == {("1" if number else "ftp", "ftp", 45.25), ("2" if number else steppe, steppe, 43.95)}


def test_an_export_among_two_stations_files_is_not_stored_under_a_guess(tmp_path):
    station(tmp_path, "a", LAGOON, 1)
    station(tmp_path, "b", STEPPE, 2, 60)
    saved(tmp_path, EXPORT, "c.STA")
    messages, (complaint,) = read(tmp_path)
    assert len(messages) == 6
    assert "c.STA: it gives no place, and its folder holds the files of 2 sites" in complaint


@pytest.mark.parametrize(("numbers", "owner"), [((7,), "7"), ((7, 8), "Lagoon")])
def test_an_export_belongs_to_the_one_instrument_whose_files_lie_beside_it(numbers, owner, tmp_path):
    saved(tmp_path / "Lagoon", EXPORT, "ASCII/a.STA")
    for number in numbers:
        station(tmp_path / "Lagoon", f"k{number}", LAGOON, number, 60)
    assert [one.instrument for one in read_well(tmp_path) if one.time == at(0)] == [owner]


@pytest.mark.parametrize("inner", ["done", "Old", "processed/2022", "ASCII", "May 2022", "exports_backup"])
def test_a_folder_that_only_sorts_files_names_no_site(inner, tmp_path):
    assert whose(saved(tmp_path, EXPORT, f"Lagoon/{inner}/a.STA")) == {("Lagoon", "Lagoon", None)}


def test_an_export_that_is_zipped_by_itself_keeps_its_site(tmp_path):
    (tmp_path / "Lagoon").mkdir()
    with zipfile.ZipFile(tmp_path / "Lagoon" / "a.STA.zip", "w") as archive:
        archive.writestr("a.STA", EXPORT)
    assert whose(tmp_path) == {("Lagoon", "Lagoon", None)}


def test_exports_in_folders_that_any_station_may_have(tmp_path):
    for site in ("Lagoon", "Steppe"):
        saved(tmp_path, EXPORT, f"{site}/data/a.STA")
    assert whose(tmp_path) == {("Lagoon", "Lagoon", None), ("Steppe", "Steppe", None)}


def test_two_stations_with_one_number_are_two_instruments(tmp_path, caplog):
    station(tmp_path / "Lagoon", "a", LAGOON, 7)
    station(tmp_path / "Steppe", "b", STEPPE, 7, 60)
    assert whose(tmp_path) == {("7 at Lagoon", "Lagoon", 45.25), ("7 at Steppe", "Steppe", 43.95)}
    assert "two stations state the number 7" in caplog.text


@pytest.mark.parametrize(("folder", "site"), [("Steppe", "Steppe"), ("Lagoon", "Lagoon 44.0N 116.1E")])
def test_an_instrument_that_moves_keeps_its_number(folder, site, tmp_path):
    station(tmp_path / "Lagoon", "a", LAGOON, 7)
    station(tmp_path / folder, "b", STEPPE, 7, 3 * DAY_S)
    assert whose(tmp_path) == {("7", "Lagoon", 45.25), ("7", site, 43.95)}


def test_one_corrupt_coordinate_makes_no_second_station(tmp_path):
    station(tmp_path / "Lagoon", "a", LAGOON, 0)
    saved(tmp_path, k7(status(at(60)), number=0, minutes_north=700), "Lagoon/b.K7")
    assert {(instrument, site) for instrument, site, _ in whose(tmp_path)} == {("Lagoon", "Lagoon")}


@pytest.mark.parametrize("folder", [r"C:\Lagoon", r"D:\Cimel data\Lagoon\K7\2022\05", r"\\server\share\Lagoon\done"])
def test_a_windows_path_names_its_site(folder):
    assert _naming_folders(PureWindowsPath(folder))[0] == "Lagoon"


def statuses(site, latitude, longitude, hours):
    place = {"name": site, "latitude": latitude, "longitude": longitude}
    return "".join(line("status", instrument="7", site=place, time=f"{at(3600 * hour):%FT%TZ}") for hour in hours)


@pytest.mark.parametrize(("hours", "second"), [(range(12), "7 at Steppe"), (range(24, 36), "7")], ids=["both", "moved"])
def test_messages_of_one_number_at_distant_sites_are_two_instruments_only_at_the_same_time(hours, second, tmp_path):
    saved(tmp_path, statuses("Lagoon", 45.25, 12.6, [*range(12), *range(48, 60)]), "a.jsonl")
    saved(tmp_path, statuses("Steppe", 43.95, 116.12, hours), "b.jsonl")
    assert whose(tmp_path) == {("7", "Lagoon", 45.25), (second, "Steppe", 43.95)}


def test_the_register_tells_apart_what_no_one_reader_has_seen(tmp_path):
    sites = RegisteredSite("Lagoon", 45.25, 12.6), RegisteredSite("Steppe", 43.95, 116.12)
    register = Register(sites=sites, deployments=(Deployment("7", "Lagoon"), Deployment("7 at Steppe", "Steppe")))
    (message,) = read_well(saved(tmp_path, statuses("Steppe", 43.95, 116.12, [0]), "b.jsonl"))
    assert completed(message, register).instrument == "7 at Steppe"


def test_the_numbers_that_are_remembered_do_not_grow_with_the_input(tmp_path):
    numbers = [str(number) for number in range(_REMEMBERED_NUMBERS + 5)]
    path = saved(tmp_path, "".join(line("status", instrument=number) for number in numbers), "many.jsonl")
    reader = Reader()
    assert sum(map(len, reader.batches(reader.all_of([path], reader.findings, None)))) == len(numbers)
    assert [one.number for one in reader.places.stations.named] == numbers[5:]
