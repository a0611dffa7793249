import re

import pytest
from msgspec.structs import replace

from processors.messages import Site
from tests.support import cimel
from tests.support.aeronet import read, read_well, saved
from tests.support.cimel import ALL, ALR, NOON, at, export_row, half_counts, k7

COUNTS = [1000 * turn + place for turn in (1, 2, 3) for place in range(10)]
TRIPLETS = "".join(export_row(at(seconds), *COUNTS, 21.5) for seconds in (0, 900, 1800))
EXPORTS = {
    "NSU": export_row(NOON, *COUNTS, 21.5),
    "ALR": export_row(at(60), 17, *half_counts(ALR), 21.5),
    "ALL": export_row(at(97), 17, *half_counts(ALL), 21.5),
    "PP1": export_row(at(200), 4, *range(100, 140), 21.5),
    "STA": export_row(at(300), "A", 21.5, 5.64),
}
SAVED_AS = {
    "a header with wrong wavelengths": lambda text: "Date,Time," + "SUN 550 nm SI," * 30 + "Temperature\n" + text,
    "another header": lambda text: "Date,Time,Counts\n" + text,
    "a title and blank rows": lambda text: "Roof, May 2022\n\n" + text.replace("\n", "\n\n"),
    "trailing commas": lambda text: text.replace("\r", ",\r"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "quotes": lambda text: re.sub(r"[^,\r\n]+", r'"\g<0>"', text),
    "ISO dates": lambda text: text.replace("17/05/2022", "2022-05-17"),
    "no last line break": str.rstrip,
    "UTF-16": lambda text: text.encode("utf-16"),
}


def test_exports_give_what_the_k7_file_gives(tmp_path):
    for ending, text in EXPORTS.items():
        saved(tmp_path, text, f"text/Lagoon/a.{ending}")
    records = [cimel.triplet(NOON, 10), cimel.half(ALR, at(60), 17), cimel.half(ALL, at(97), 17)]
    records += [cimel.plane(at(200), 4), cimel.status(at(300))]
    binary = read_well(saved(tmp_path, k7(*records, family=cimel.TEN, number=0), "Lagoon/a.K7"))
    exported = sorted(read_well(tmp_path / "text"), key=lambda message: message.time)
    assert exported == [replace(message, site=Site("Lagoon")) for message in binary]


@pytest.mark.parametrize("name", ["a.NSU", "export.csv"])
@pytest.mark.parametrize("form", SAVED_AS)
def test_as_people_save_them(form, name, tmp_path):
    expected = read_well(saved(tmp_path, TRIPLETS, "clean.NSU"))
    assert len(expected) == 3
    assert read_well(saved(tmp_path, SAVED_AS[form](TRIPLETS), name)) == expected


def test_a_k7_file_of_the_site_gives_the_coordinates(tmp_path):
    saved(tmp_path, TRIPLETS, "Lagoon/a.NSU")
    saved(tmp_path, k7(cimel.status(NOON)), "Lagoon/z.K7")
    assert {message.site for message in read_well(tmp_path)} == {Site("Lagoon", 45.25, 12.6)}


def dated(tmp_path, *dates):
    return saved(tmp_path, "".join(EXPORTS["NSU"].replace("17/05/2022", one) for one in dates), "a.NSU")


@pytest.mark.parametrize(
    ("dates", "days"),
    [
        (["01/10/2014", "01/13/2014"], ["01-10", "01-13"]),
        (["01/10/2014", "01/11/2014"], ["01-10", "01-11"]),
        (["10/01/2014", "11/01/2014"], ["01-10", "01-11"]),
        (["01/10/2014", "13/10/2014"], ["10-01", "10-13"]),
        (["01/10/2014"], ["10-01"]),
    ],
)
def test_the_rows_tell_whether_the_day_or_the_month_is_first(dates, days, tmp_path):
    assert [f"{message.time:%m-%d}" for message in read_well(dated(tmp_path, *dates))] == days


def test_one_date_that_a_spreadsheet_wrote_is_not_guessed(tmp_path):
    messages, (complaint,) = read(dated(tmp_path, "1/10/2014"))
    assert not messages
    assert "'1/10/2014' may be day first or month first" in complaint


def test_model_t_has_six_digits_and_marks_saturation(tmp_path):
    (reading,) = read_well(saved(tmp_path, export_row(NOON, "!!!!", *[654321] * 29, 21.5, ""), "a.NSU"))
    assert reading.channels[0].signal == [None, 654321, 654321]


def test_an_empty_temperature_is_missing(tmp_path):
    (reading,) = read_well(saved(tmp_path, export_row(NOON, *COUNTS, ""), "a.NSU"))
    assert (reading.channels[-1].signal, reading.head_temperature_c) == ([1009, 2009, 3009], None)


def test_a_single_reading_of_the_sun(tmp_path):
    (reading,) = read_well(saved(tmp_path, export_row(NOON, *range(10), 21.5), "a.SUN"))
    assert [(channel.wavelength_nm, channel.signal) for channel in reading.channels[-2:]] == [(380, [8]), (340, [9])]


def test_halves_are_paired_whichever_way_the_rows_run(tmp_path):
    starts = [0, 80, 160]
    saved(tmp_path, "".join(export_row(at(s + 37), 1, *[s] * 30, 9) for s in reversed(starts)), "a.ALL")
    saved(tmp_path, "".join(export_row(at(s), 1, *[s] * 30, 9) for s in reversed(starts)), "a.ALR")
    found = {scan.time: {sweep.radiance[0] for sweep in scan.sweeps} for scan in read_well(tmp_path)}
    assert found == {at(s): {s} for s in starts}


@pytest.mark.parametrize(
    ("name", "row", "words"),
    [
        ("a.ALR", export_row(NOON, *range(30), 21.5), "the row has 33 cells, but one of a .ALR export has 34"),
        ("a.txt", EXPORTS["ALR"], "only the file's name can tell which; end it in .ALR or .ALL"),
        ("a.PP1", EXPORTS["PP1"].replace(",4,", ",9,"), "column 3: the wavelength of filter 9 is not known"),
        ("a.NSU", EXPORTS["NSU"].replace("1004", "1.004"), "column 7: '1.004' is no whole number of counts"),
        ("a.NSU", EXPORTS["NSU"].replace("1004", "l004"), "column 7: 'l004' is not a number"),
        ("a.BLK", export_row(NOON, 1, 2, 3, 4), "a Cimel .BLK export, whose layout is not known"),
    ],
)
def test_a_row_that_cannot_be_used_is_named(name, row, words, tmp_path):
    messages, (complaint,) = read(saved(tmp_path, row, name))
    assert not messages
    assert words in complaint


def test_a_file_cut_within_its_last_temperature_is_not_misread(tmp_path):
    messages, (complaint,) = read(saved(tmp_path, TRIPLETS[:-5], "a.NSU"))
    assert len(messages) == 2
    assert complaint.endswith(":3: the row is cut short within its last value")


def test_the_real_exports_give_every_row(data):
    santiago = read_well(data / "cimel" / "ascii" / "Santiago.zip")
    assert {channel.wavelength_nm for reading in santiago for channel in reading.channels} >= {340, 500, 1640}
    assert len(santiago) > 1000
    scans = [one for one in read_well(data / "cimel" / "ascii" / "Xilinhot.zip") if one.kind == "almucantar"]
    assert sorted(len(scan.sweeps) for scan in scans) == [2, 4, 4, 4]
