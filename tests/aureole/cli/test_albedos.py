import gzip
import zipfile
from datetime import timedelta

import msgspec
import pytest
from msgspec.structs import replace

from streams.errors import BadInput
from streams.inversions import holds_inversions, read_inversions
from tests.support.command import aureole, jsonl
from tests.support.skies import changed, series

VERSION_2 = """\
01:03:2025,Locations=Here,long=10.5,lat=-20.25,elev=3,Nmeas=2,PI=Zoë
Level 1.5 Almucantar Retrievals, Version 2
Single Scattering Albedo,ALL POINTS DATA
Date(dd-mm-yyyy),Time(hh:mm:ss),Julian_Day,SSA441-T,SSA674-T,ASYM441-T,ASYM441-F,albedo_440,albedo-675,DATA_TYPE
01:03:2025,08:00:00,60.3,0.94,0.93,0.69,0.5,0.05,0.3,Level_1.5
01:03:2025,11:00:00,60.5,0.91,N/A,0.7,0.5,0.05,0.1,Level_1.5
"""
VERSION_3 = """\
AERONET Version 3
Here
Version 3: Almucantar Level 1.5 Inversion
AERONET_Site,Date(dd:mm:yyyy),Time(hh:mm:ss),{column},Latitude(Degrees),Longitude(Degrees),Retrieval_Measurement_Scan_Type
Here,01:03:2025,08:03:00,{value},-20.25,-100.0,Almucantar
Elsewhere,01:03:2025,08:02:00,{value},50.0,10.5,Almucantar
Here,01:03:2025,08:30:00,{value},-20.25,-100.0,Hybrid
"""
AS_SAVED = {
    "with a mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "in UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "with decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode("latin-1"),
    "gzipped": lambda text: gzip.compress(text.encode()),
}


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def with_scans(folder, scans):
    saved(folder, "scans.jsonl", b"\n".join(map(msgspec.json.encode, scans)))
    return folder


def test_version_2_gives_each_channel_of_each_row(tmp_path):
    found = list(read_inversions(saved(tmp_path, "a.ssa", VERSION_2)))
    assert [one[2:] for one in found[:2]] == [(440, 0.94, 0.69, 0.05), (675, 0.93, None, 0.3)]
    assert (found[3].ssa, found[0].time.isoformat()) == (None, "2025-03-01T08:00:00+00:00")
    assert (found[0].site.name, found[0].site.latitude, found[0].site.longitude) == ("Here", -20.25, 10.5)


@pytest.mark.parametrize("way", AS_SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, way):
    path = saved(tmp_path, "any name", AS_SAVED[way](VERSION_2))
    assert holds_inversions(path)
    assert list(read_inversions(path)) == list(read_inversions(saved(tmp_path, "a.ssa", VERSION_2)))


def test_joined_downloads_are_read_whole(tmp_path):
    version_3 = VERSION_3.format(column="Single_Scattering_Albedo[870nm]", value=0.9)
    found = list(read_inversions(saved(tmp_path, "joined", VERSION_2 + version_3 + VERSION_2)))
    assert [one.channel_nm for one in found] == [440, 675] * 2 + [870] * 2 + [440, 675] * 2


def test_a_bad_row_is_named_and_the_rest_is_read(tmp_path):
    text = VERSION_2.replace("0.94", "0.9x") + "31:02:2025,08:00:00,1,1,1,1,1,1,1,a\n01:03:2025,12:00"
    found = list(read_inversions(saved(tmp_path, "a.ssa", text)))
    bad = [(one.origin.rpartition(":")[2], one.field) for one in found if isinstance(one, BadInput)]
    assert bad == [("5", "SSA441-T"), ("7", "Date(dd-mm-yyyy)"), ("8", None)]
    assert len(found) == 5


def test_averages_are_refused_and_other_files_are_not_taken_for_inversions(tmp_path):
    (refusal,) = read_inversions(saved(tmp_path, "a.ssa", VERSION_2.replace("ALL POINTS DATA", "Daily Averages")))
    assert "download all points" in refusal.problem
    for content in (b"", b"\x1f\x8b broken", bytes(range(256)), b"Date,Time,AOT_440\n"):
        assert not holds_inversions(saved(tmp_path, "other", content))


@pytest.mark.slow
def test_a_folder_of_downloads_is_compared_in_one_command(tmp_path):
    scans = series()
    scans[2] = changed(scans[2], lambda _, value: 1.3 * value)
    saved(tmp_path, "a.ssa", VERSION_2)
    with zipfile.ZipFile(tmp_path / "version 3.zip", "w") as archive:
        archive.writestr("a.ssa", VERSION_3.format(column="Single_Scattering_Albedo[870nm]", value=0.9))
        archive.writestr("a.asy", VERSION_3.format(column="Asymmetry_Factor-Total[870nm]", value=0.6))
    pairs = jsonl("albedos", with_scans(tmp_path, scans))
    assert [(pair["site"], pair["wavelength_nm"], pair["codes"]) for pair in pairs] == [
        ("Here", 440, []),
        ("Here", 675, []),
        ("Elsewhere", 870, ["no_scan"]),
        ("Here", 870, ["albedo_above_one"]),
        ("Here", 440, ["no_scan"]),
    ]
    assert pairs[0]["ssa"] == pytest.approx(pairs[0]["aeronet_ssa"], abs=0.02)
    assert pairs[3]["aeronet_asymmetry"] == 0.6

    text = aureole("albedos", tmp_path).stdout
    assert "Warning: our albedo exceeds 1 in 1," in text
    assert text.split("\nall")[1].split()[:4] == ["5", "3", "2", "2"]
    on_bright_ground = jsonl("albedos", tmp_path, "--aeronet-surface")
    assert on_bright_ground[1]["ssa"] < pairs[1]["ssa"] - 0.02


@pytest.mark.slow
def test_a_call_without_inversions_is_wrong_and_scans_of_another_day_match_none(tmp_path):
    with_scans(tmp_path, [replace(scan, time=scan.time + timedelta(days=1)) for scan in series()])
    assert "found no AERONET inversions" in aureole("albedos", tmp_path, status=2).stderr
    saved(tmp_path, "a.ssa", VERSION_2)
    assert "3  no almucantar of that site, time and channel" in aureole("albedos", tmp_path).stdout
