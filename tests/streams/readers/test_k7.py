import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.messages import Site
from processors.sun import sun_position
from streams.codec import decode_message, encode
from tests.support import cimel
from tests.support.aeronet import read, read_chunks, read_well, saved
from tests.support.cimel import ALL, ALR, NOON, POLARISED, TEN, WARM, at, filler, half, k7, record, status, triplet

NAME = "Lagoon/05171040.K7"
THREE = [triplet(at(0)), status(at(60)), cimel.plane(at(120))]  # in the file at bytes 368, 350 and 256


def in_pieces(chunks):
    return read_chunks(NAME, chunks)


def one(tmp_path, *records, **fields):
    (message,) = read_well(saved(tmp_path, k7(*records, **fields), NAME))
    return message


def test_the_header_and_the_folder_say_whose_it_is(tmp_path):
    message = one(tmp_path, triplet(NOON))
    assert (message.instrument, message.site, message.time) == ("417", Site("Lagoon", 45.25, 12.6), NOON)
    assert (message.head_temperature_c, message.simulated) == (21.5, False)


@pytest.mark.parametrize("fields", [{"number": 0}, {"family": POLARISED}])
def test_the_site_stands_in_for_a_missing_number(fields, tmp_path):
    assert one(tmp_path, triplet(NOON), **fields).instrument == "Lagoon"


@pytest.mark.parametrize("folder", ["Lagoon/2022", "Lagoon/2022/05/17", "Lagoon/2022-05", "2022/Lagoon"])
def test_folders_by_date_are_no_sites(folder, tmp_path):
    assert read_well(saved(tmp_path, k7(status(NOON)), f"{folder}/a.K7"))[0].site.name == "Lagoon"


@pytest.mark.parametrize(
    ("longitude", "degrees", "guessed"),
    [
        ((135, 44, 28), 116.1167, False),
        ((4, 42, 0), -70.5, True),
        ((123, 18, 0), -70.5, True),
        ((147, 18, 0), -70.5, False),
    ],
)
def test_longitudes(longitude, degrees, guessed, tmp_path, caplog):
    site = one(tmp_path, status(NOON), longitude=longitude, minutes_north=-2007).site
    assert (site.latitude, site.longitude) == (-33.45, degrees)
    assert ("western longitude" in caplog.text) == guessed


def test_a_corrupt_header_takes_the_place_from_the_next_file_and_the_head_from_its_firmware(tmp_path, caplog):
    raw = k7(triplet(NOON), family=POLARISED, longitude=(128, 245, 24))
    saved(tmp_path, b"\x3b" + raw[1:], "Lagoon/a.K7")
    saved(tmp_path, k7(status(at(900))), "Lagoon/b.K7")
    first, _ = read_well(tmp_path)
    assert (first.site, len(first.channels)) == (Site("Lagoon", 45.25, 12.6), 5)
    assert "a.K7: its header gives no valid coordinates" in caplog.text


@pytest.mark.parametrize("place", [0, 18, 128, 131, 135, 145])
def test_one_wrong_byte_in_the_header_changes_nothing(place, tmp_path):
    raw = bytearray(k7(triplet(NOON)))
    raw[place] ^= 0xB0
    assert read_well(saved(tmp_path, bytes(raw), NAME)) == [one(tmp_path, triplet(NOON))]


@pytest.mark.parametrize(("computer", "differ"), [((10, 49), True), ((10, 41), False), ((18, 40), False)])
def test_clocks_that_differ_by_more_than_a_time_zone_are_mentioned(computer, differ, tmp_path, caplog):
    one(tmp_path, status(NOON), clocks=bytes([122, 5, 17, 10, 40, 255, 122, 5, 17, *computer, 0]))
    assert ("clock and the computer's differed" in caplog.text) == differ


@pytest.mark.parametrize(
    ("family", "raw", "places"),
    [
        (cimel.EIGHT, triplet(NOON), {1020: 0, 870: 1, 670: 2, 440: 3, 500: 4, 936: 5, 380: 6, 340: 7}),
        (TEN, triplet(NOON, 10), {1020: 0, 1640: 1, 870: 2, 670: 3, 440: 4, 500: 5, 936: 7, 380: 8, 340: 9}),
        (POLARISED, triplet(NOON), {1020: 0, 670: 2, 440: 3, 870: 5, 936: 6}),
        (
            POLARISED,
            record(cimel.SSK, NOON, [1000 * t + p for t in (1, 2, 3) for p in range(15)] + [WARM]),
            {1020: 0, 670: 2, 440: 3, 870: 5, 936: 6},
        ),
    ],
    ids=["eight", "ten", "polarised", "polarised with sky"],
)
def test_each_family_has_its_channels(family, raw, places, tmp_path):
    channels = one(tmp_path, raw, family=family).channels
    found = {channel.wavelength_nm: channel.signal for channel in channels if channel.detector != "ingaas"}
    assert found == {nm: [1000 + place, 2000 + place, 3000 + place] for nm, place in places.items()}
    second = [(channel.wavelength_nm, channel.signal[0]) for channel in channels if channel.detector == "ingaas"]
    assert second == ([(1020, 1006)] if family == TEN else [])


def test_missing_and_saturated_words_are_no_counts_and_zero_is_one(tmp_path):
    reading = one(tmp_path, record(cimel.NSU, NOON, [0xFFF9] * 8 + [0] * 8 + [32765] * 8 + [0xFFFB]))
    assert (reading.channels[0].signal, reading.head_temperature_c) == ([None, 0, 32765], None)


@pytest.mark.parametrize(
    ("family", "number", "nm"), [(cimel.EIGHT, 4, 440), (TEN, 5, 500), (TEN, 17, 1640), (POLARISED, 6, 870)]
)
def test_a_principal_plane_leaves_out_the_sun_and_has_six_degrees_twice(family, number, nm, tmp_path):
    scan = one(tmp_path, cimel.plane(NOON, number), family=family)
    aureole, sky = (dict(zip(sweep.offset_deg, sweep.radiance, strict=True)) for sweep in scan.sweeps)
    assert (scan.wavelength_nm, scan.unit, scan.solar_zenith_deg) == (nm, "counts", None)
    assert (aureole[-6], aureole[-2], aureole[2], aureole[6], 0 in aureole) == (100, 106, 108, 114, False)
    assert (sky[6], sky[20], sky[70], sky[150]) == (115, 121, 131, 139)


def test_statuses_carry_what_their_letter_says(tmp_path):
    records = [
        status(at(0), "D", rest=(66, 5, 240)),
        status(at(1), "b", rest=(66, 255, 9)),
        status(at(2), "s", rest=(0, 0, 7)),
    ]
    routine, robot, wheel = read_well(saved(tmp_path, k7(*records), NAME))
    assert (routine.code, routine.battery_v, routine.head_temperature_c) == ("D", 5.64, 21.5)
    assert (routine.robot_error_steps, routine.humidity_percent) == (None, None)
    assert (robot.robot_error_steps, robot.humidity_percent) == ([-1, 9], 33)
    assert wheel.filter_wheel_lost_steps == 7


@pytest.mark.parametrize(
    ("words", "counts", "celsius"),
    [([0, 3, 0x8002, 0xFFFB], [0, 3, -2, None], None), ([*range(13), WARM], list(range(13)), 21.5)],
)
def test_dark_records(words, counts, celsius, tmp_path):
    dark = one(tmp_path, record(cimel.BLK, NOON, words))
    assert (dark.counts, dark.head_temperature_c) == (counts, celsius)


def test_filler_is_skipped_with_the_stale_record_in_it(tmp_path):
    records = [THREE[0], b"\xff\x02", filler(status(at(-9999))), THREE[1], filler(), THREE[2]]
    assert [message.time for message in read_well(saved(tmp_path, k7(*records).ljust(32768, b"\xff")))] == [
        at(0),
        at(60),
        at(120),
    ]


@pytest.mark.parametrize("size", [0, 32768])
def test_joined_files_keep_their_own_headers(size, tmp_path):
    joined = b"".join(k7(status(at(number)), number=number).ljust(size, b"\xff") for number in (1, 2, 3))
    assert [message.instrument for message in read_well(saved(tmp_path, joined))] == ["1", "2", "3"]


def test_unknown_records_are_counted_and_named(tmp_path, caplog):
    for number in range(5):
        others = [record(0x99, NOON, [1, 2]), record(0x99, NOON, []), record(cimel.PPP, NOON, [0] * 106)]
        saved(tmp_path, k7(status(at(number)), *others), f"{number}.K7")
    assert len(read_well(tmp_path)) == 5
    unknown, polarised = caplog.messages
    assert unknown.endswith("2.K7 and 2 more: skipped records of type 0x99, which is not known (10 in all)")
    assert "0x8B, polarised principal planes" in polarised


@pytest.mark.parametrize(
    ("damage", "seconds", "complaint"),
    [
        (lambda raw: raw[:-5], [60, 120], "byte 368: the K7 file is cut short or damaged from here to its end"),
        (lambda raw: raw[:200], [], "byte 0: the K7 file is cut short within its header"),
        (
            lambda raw: raw[:351] + b"\x50" + raw[352:],
            [0, 120],
            "byte 350: the K7 file is damaged from here to byte 368",
        ),
        (lambda raw: raw[:300] + raw[310:], [0, 60], "byte 256: the K7 file is damaged from here to byte 340"),
        (
            lambda raw: raw[:350] + bytes(999) + raw[350:],
            [0, 60, 120],
            "byte 350: the K7 file is damaged from here to byte 1349",
        ),
        (
            lambda raw: raw[:355] + b"\x13" + raw[356:],
            [0, 120],
            "byte 350: the record's time, 22 13 17 10 41 05, is not valid",
        ),
        (lambda raw: raw[:259] + b"\x21" + raw[260:], [0, 60], "byte 256: a sky scan through filter 33"),
        (
            lambda raw: raw[:350] + b"\xde" + raw[351:],
            [0, 120],
            "byte 350: a record of type 0xDE cannot be 18 bytes long",
        ),
        (lambda raw: bytes(256) + raw[256:], [0, 60, 120], "byte 0: the K7 header is damaged"),
    ],
)
def test_damage_is_placed_and_the_good_records_are_read(damage, seconds, complaint, tmp_path):
    path = saved(tmp_path, damage(k7(*THREE)), NAME)
    messages, (found,) = read(path)
    assert sorted(message.time for message in messages) == list(map(at, seconds))
    assert found.startswith(f"{path}:{complaint}")


def test_a_k8_file_is_refused_by_name_with_the_way_out(tmp_path):
    raw = b"\x7c\x3c\x40" + bytes(54) + b"\xfe\x3c\x40"
    for name, content in (("a.bin", raw), ("b.K8", bytes(99))):
        (complaint,) = read(saved(tmp_path, content, name))[1]
        assert "Cimel K8 file (model T)" in complaint
        assert "export it as ASCII" in complaint


def test_a_text_that_holds_the_firmwares_letters_is_no_k7(tmp_path):
    line = json.dumps({"schema": 1, "kind": "status", "instrument": "1", "site": {"name": "x"}, "time": f"{NOON}"})
    assert len(read_well(saved(tmp_path, "#".ljust(128) + f"SP3B\n{line}\n" + "\n" * 200))) == 1


TIMES = st.integers(-900_000_000, 1_800_000_000).map(at)  # 1993 to 2079
WORDS = st.lists(st.integers(0, 32765) | st.integers(0xFFF0, 0xFFFF), min_size=24, max_size=24)
TRIPLETS = st.lists(st.tuples(TIMES, WORDS, st.sampled_from([b"", b"\xff\x02", filler(b"ab")])), min_size=1, max_size=5)


@given(TRIPLETS, st.integers(1, 500), st.sampled_from([0, 1, 2, 700]))
def test_what_is_written_is_read_however_the_bytes_arrive(triplets, size, padding):
    raw = k7(*(gap + record(cimel.NSU, time, [*words, WARM]) for time, words, gap in triplets)) + b"\xff" * padding
    messages, complaints = in_pieces(raw[k : k + size] for k in range(0, len(raw), size))
    found = [(one.time, [channel.signal[turn] for turn in range(3) for channel in one.channels]) for one in messages]
    written = [(time, [word if word < 0xFFF0 else None for word in words]) for time, words, _ in triplets]
    assert (sorted(found, key=str), complaints) == (sorted(written, key=str), [])


@given(st.integers(0, 93), st.integers(0, 20), st.binary(max_size=20), st.integers(1, 900))
def test_damage_within_one_record_costs_no_other(place, cut, added, size):
    before, hit, after = status(at(0)), cimel.plane(at(60)), triplet(at(120))
    raw = k7(before, hit[:place] + added + hit[place + cut :], after)
    messages, complaints = in_pieces(raw[k : k + size] for k in range(0, len(raw), size))
    assert all(good in messages for good in in_pieces([k7(before, after)])[0])
    assert all(decode_message(encode(message), "").message == message for message in messages)
    assert (sorted(map(encode, messages)), complaints) == (
        sorted(map(encode, in_pieces([raw])[0])),
        in_pieces([raw])[1],
    )


def halves_of(scan):
    return [(sweep.gain, sweep.azimuth_deg[0], sweep.azimuth_deg[-1], sweep.radiance[0]) for sweep in scan.sweeps]


RIGHT = [("aureole", -3, -6, 5001), ("sky", -6, -180, 5006)]
LEFT = [("aureole", 3, 6, 6001), ("sky", 6, 180, 6006)]


def in_files(tmp_path, *files):
    for number, records in enumerate(files):
        saved(tmp_path, k7(*records), f"Lagoon/{number}.K7")
    return read_well(tmp_path)


@pytest.mark.parametrize("gap_s", [37, 158])
@pytest.mark.parametrize("layout", ["RL", "R L", "L R", "RL L", "L RL", "RL R L RL"])
def test_halves_are_joined_once_wherever_they_lie(layout, gap_s, tmp_path):
    records = {"R": half(ALR, NOON), "L": half(ALL, at(gap_s))}
    (scan,) = in_files(tmp_path, *([records[side] for side in file] for file in layout.split()))
    assert (scan.time, scan.wavelength_nm, scan.unit, halves_of(scan)) == (NOON, 1020, "counts", RIGHT + LEFT)


@pytest.mark.parametrize("other", [half(ALL, at(37), filter_number=2), half(ALL, at(500)), half(ALL, at(-300))])
def test_a_half_without_its_partner_is_still_reported(other, tmp_path):
    assert sorted(map(halves_of, in_files(tmp_path, [half(ALR, NOON)], [other]))) == [RIGHT, LEFT]


def test_two_instruments_halves_are_not_mixed(tmp_path):
    saved(tmp_path, k7(half(ALR, NOON), number=1), "a.K7")
    saved(tmp_path, k7(half(ALL, at(37)), number=2), "b.K7")
    assert [len(scan.sweeps) for scan in read_well(tmp_path)] == [2, 2]


def test_a_half_that_differs_from_its_first_copy_gives_the_scan_again(tmp_path):
    first, second = in_files(tmp_path, [half(ALR, NOON), half(ALL, at(37))], [half(ALL, at(37), counts=[7] * 30)])
    assert (first.time, halves_of(first)) == (second.time, RIGHT + LEFT)
    assert [sweep.radiance[0] for sweep in second.sweeps] == [5001, 5006, 7, 7]


@pytest.mark.parametrize("site", ["Xilinhot", "Tianjin", "Dalian"])
def test_real_files_give_what_a_plain_decoder_finds(site, data):
    messages = read_well(data / "cimel" / f"{site}.zip")
    counts = Counter(kind for kind, _, _ in {(one.kind, one.time, one.wavelength_nm) for one in messages})
    expected = json.loads((data / "cimel" / "truth.json").read_text())[site]["counts"]
    assert {kind: counts[kind] for kind in expected} == expected
    assert len({(message.instrument, message.site) for message in messages}) == 1


def test_a_real_obstruction_keeps_its_bearing_as_the_sun_passes_it(data):
    """From late morning on, something narrow south-west of the instrument at Tianjin darkens one side of each scan."""
    bearings_deg, sun_bearings_deg = [], []
    for scan in read_well(data / "cimel" / "Tianjin.zip"):
        if scan.kind != "almucantar" or scan.wavelength_nm != 670:
            continue
        (sun_deg,) = sun_position(np.array([scan.time.timestamp()]), scan.site.latitude, scan.site.longitude, 0)[1]
        one, other = scan.sweeps[1::2]
        for dark, bright in ((one, other), (other, one)):
            for azimuth_deg, counts, mirror in zip(dark.azimuth_deg, dark.radiance, bright.radiance, strict=True):
                if 160 < sun_deg < 215 and abs(azimuth_deg) <= 50 and counts and mirror and counts < 0.4 * mirror:
                    bearings_deg.append(sun_deg + azimuth_deg)
                    sun_bearings_deg.append(sun_deg)
    assert np.ptp(sun_bearings_deg) > 40
    assert np.percentile(bearings_deg, [20, 80]) == pytest.approx([215, 215], abs=4)
