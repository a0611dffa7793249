import gzip
import zipfile
from datetime import timedelta

import msgspec
import pytest

from streams.codec import decode_message, encode
from tests.support import aeronet as made
from tests.support.aeronet import LAYOUTS, NAME, SITE, START, header_at, radiance, read, read_well, saved, times

OTHER_SITE = {"name": "Lowland", "latitude": -5.5, "longitude": -100.0, "elevation_m": 3.0}


def changed(table, column, value, row=-1):
    table[row][table[header_at(table)].index(column)] = value
    return table


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_row_is_a_message_that_survives_encoding(layout, tmp_path):
    messages = read_well(saved(tmp_path, layout(times(3))))
    assert [message.time for message in messages] == times(3)
    for message in messages:
        assert msgspec.to_builtins(message.site) == SITE
        assert message.instrument == ("917" if layout.__name__.endswith("3") else SITE["name"])
        assert decode_message(encode(message), "").message == message
        assert b"-999" not in encode(message)


@pytest.mark.parametrize("layout", [made.alm_2, made.alm_3])
def test_an_almucantar_turns_clockwise_and_counts_the_copied_block_once(layout, tmp_path):
    (scan,) = read_well(saved(tmp_path, layout(times(1))))
    first, sky, last = scan.sweeps
    assert (scan.wavelength_nm, scan.solar_zenith_deg) == (440.5, 61.5)
    assert [sweep.gain for sweep in scan.sweeps] == ["aureole", "sky", "aureole"]
    assert first.azimuth_deg == [-2, -2.5, -3, -3.5, -4, -5, -6]
    assert first.radiance == [None, None, *map(radiance, (3, 3.5, 4, 5, 6))]
    assert sky.azimuth_deg == [-angle for angle in made.SKY] + made.SKY[::-1]
    assert sky.radiance == [radiance(-angle) for angle in sky.azimuth_deg]
    assert last.azimuth_deg == [6, 5, 4, 3.5, 3, 2.5, 2]


def test_a_depth_at_an_impossible_wavelength_is_refused_by_its_column(tmp_path):
    table = changed(made.lev_3(times(2)), "AOD_555nm", "0.25")
    header = table[header_at(table)]
    header[header.index("AOD_555nm")] = "AOD_155nm"
    (message,), (complaint,) = read(saved(tmp_path, table))
    assert message.time == START
    assert complaint.endswith("AOD_155nm: the wavelength must lie from 200 to 5000 nm")


def test_two_real_passes_of_the_aureole_are_both_kept(tmp_path):
    (scan,) = read_well(saved(tmp_path, changed(made.alm_2(times(1)), "-5.000000", "17.25")))
    assert [len(sweep.radiance) for sweep in scan.sweeps] == [14, 48, 14]
    assert (scan.sweeps[0].radiance[1], scan.sweeps[2].radiance[1]) == (17.25, radiance(-5))


@pytest.mark.parametrize("layout", [made.ppl_2, made.ppl_3])
def test_a_principal_plane_keeps_its_sign_and_reads_six_degrees_at_both_gains(layout, tmp_path):
    aureole, sky = read_well(saved(tmp_path, layout(times(1))))[0].sweeps
    assert (aureole.gain, aureole.offset_deg) == ("aureole", made.INWARD + made.AUREOLE)
    assert aureole.radiance == list(map(radiance, aureole.offset_deg))
    assert (sky.gain, sky.offset_deg[0], sky.offset_deg[-1]) == ("sky", 6, 150)


@pytest.mark.parametrize("layout", [made.lev_2, made.lev_3])
def test_triplets_come_as_optical_depth(layout, tmp_path):
    (reading,) = read_well(saved(tmp_path, layout(times(1))))
    assert reading.solar_zenith_deg == 60
    assert [(c.wavelength_nm, c.aod) for c in reading.channels] == [(440, 0.16), (675, 0.09), (870, 0.06), (1020, 0.05)]
    assert [c.triplet_range for c in reading.channels] == pytest.approx([0.004, 0.003, 0.002, 0.002], rel=0.005)


def labelled(names):
    half = (len(names) - 12) // 2
    labels = ["Radiance_for_Azimuth_Angle_in_Degrees(uW/cm^2/sr/nm)", "Scattering_Angle_for_Nominal_Azimuth_Angle"]
    return [labels[0]] * half + [labels[1]] * half, names[11:-1]


@pytest.mark.parametrize("form", ["prefixed", "angles below", "labels below", "labels above"])
def test_version_3_headers_as_public_readers_describe_them(form, tmp_path):
    table = made.alm_3(times(2))
    expected, top = read_well(saved(tmp_path, table)), header_at(table)
    names, blank, (labels, angles) = table[top][:11], [""] * 11, labelled(table[top])
    table[top : top + 1] = {
        "prefixed": [names + [f"{label}_{angle}" for label, angle in zip(labels, angles, strict=True)]],
        "angles below": [names + labels, blank + angles],
        "labels below": [names + angles, blank + labels],
        "labels above": [blank + labels, names + angles],
    }[form]
    assert read_well(saved(tmp_path, table)) == expected


def test_version_3_of_2019_has_no_coordinates_and_no_scattering_angles(tmp_path):
    table = made.alm_3(times(1))
    (full,) = read_well(saved(tmp_path, table))
    (early,) = read_well(saved(tmp_path, [cells[:8] + cells[11:88] for cells in table]))
    assert (early.sweeps, early.site.latitude) == (full.sweeps, None)


@pytest.mark.parametrize(
    "mark", ["-100", "-999", "-999.", "-999.000000", "-9999", "-9.999999", "N/A", "", "nan", "inf"]
)
def test_a_missing_value_never_arrives_as_a_number(mark, tmp_path):
    (scan,) = read_well(saved(tmp_path, changed(made.alm_2(times(1)), "7.000000", mark)))
    (reading,) = read_well(saved(tmp_path, changed(made.lev_3(times(1)), "AOD_440nm", mark)))
    assert scan.sweeps[1].radiance[1] is None
    assert [channel.wavelength_nm for channel in reading.channels] == [675, 870, 1020]


def test_each_row_has_its_own_site_and_instrument(tmp_path):
    table = made.lev_3(times(1)) + made.lev_3(times(1), OTHER_SITE, 12)[-1:]
    found = [(message.instrument, msgspec.to_builtins(message.site)) for message in read_well(saved(tmp_path, table))]
    assert found == [("917", SITE), ("12", OTHER_SITE)]


def test_a_joined_table_takes_no_coordinates_from_another_site(tmp_path):
    bare = made.alm_2(times(1))[3:]
    table = made.alm_2(times(1)) + made.alm_2(times(1), OTHER_SITE) + bare
    sites = [msgspec.to_builtins(message.site) for message in read_well(saved(tmp_path, table, "all.alm"))]
    assert sites == [SITE, OTHER_SITE, {"name": "all"}]


@pytest.mark.parametrize("name", [f"{NAME}.alm", f"{NAME} (1).alm.txt", "20210304_20210331_Montaña.csv"])
def test_with_no_preamble_the_site_is_in_the_name(name, tmp_path):
    (scan,) = read_well(saved(tmp_path, made.alm_2(times(1))[3:], name))
    assert (scan.instrument, scan.site.name, scan.site.latitude) == ("Montaña", "Montaña", None)


@pytest.mark.parametrize(
    ("column", "value", "complaint"),
    [
        ("7.000000", "1_0", "7.000000: '1_0' is not a number"),
        ("7.000000", "1,2", "the row has 82 cells, but the header has 81"),
        ("7.000000", '"1,234"', "7.000000: '1,234' may hold a decimal comma or a thousands separator"),
        ("Date(dd-mm-yyyy)", "31:02:2021", "Date(dd-mm-yyyy): '31:02:2021' is no date like 31:12:2024"),
        ("Time(hh:mm:ss)", "25:00:00", "Time(hh:mm:ss): '25:00:00' is no time like 13:05:59"),
        ("Wavelength(um)", "-999", "Wavelength(um): missing"),
        ("SolarZenithAngle(degrees)", "200", "solar_zenith_deg: expected a number <= 180.0"),
    ],
)
def test_a_bad_row_is_named_and_the_rest_goes_on(column, value, complaint, tmp_path):
    path = saved(tmp_path, changed(made.alm_2(times(3)), column, value, row=-2))
    messages, complaints = read(path)
    assert [message.time for message in messages] == times(3)[::2]
    assert complaints == [f"{path}:6: {complaint}"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("damage", [lambda row: row[:-3], lambda row: row[:2], lambda row: ["", "", "", *row[3:]]])
@pytest.mark.parametrize("place", [-2, -1])
def test_a_ragged_row_is_never_taken_for_a_header_or_a_preamble(layout, damage, place, tmp_path):
    table = layout(times(2))
    table[place] = damage(table[place])
    messages, complaints = read(saved(tmp_path, table + layout(times(1))))
    assert (len(messages), len(complaints)) == (2, 1)


@pytest.mark.parametrize("layout", [made.ppl_2, made.lev_2])
def test_a_file_cut_within_its_last_value_is_not_misread(layout, tmp_path):
    messages, (complaint,) = read(saved(tmp_path, made.text(layout(times(2)))[:-9]))
    assert len(messages) == 1
    assert complaint.endswith("the row is cut short within its last value")


def test_rows_with_no_header_are_not_lost_in_a_preamble(tmp_path):
    table = made.alm_2(times(200))
    path = saved(tmp_path, table[4:] + table[:5])
    messages, (complaint,) = read(path)
    assert messages[0].site.latitude == SITE["latitude"]
    assert complaint.startswith(f"{path}:1-200: rows with no header")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Made up.", "Daily Averages,UNITS", "daily averages, which are not measurements"),
        ("AOD_Empty", "N[AOD_440nm]", "daily averages"),
        ("Date(dd:mm:yyyy),Time(hh:mm:ss)", "Month", "monthly averages"),
        ("AOD_1020nm", "AOD_1020nm-Total", "total optical depths"),
        ("AOD_Empty", "SSA440-T", "inversion products"),
        ("AOD Level", "Lunar AOD Level", "readings of the Moon"),
        ("AOD Level 1.5", "Raw Hybrid", "hybrid scans cannot be read"),
        ("AOD_555nm", "AOD_440nm", "twice"),
        (",", " ", "not separated by commas, semicolons or tabs"),
        ("Date(", "Day(", "no header"),
    ],
)
def test_other_products_are_refused_by_name(old, new, words, tmp_path):
    path = saved(tmp_path, made.text(made.lev_3(times(3))).replace(old, new))
    messages, (complaint,) = read(path)
    assert not messages
    assert complaint.startswith(f"{path}: ")
    assert words in complaint


@pytest.mark.parametrize("spelt", ["(3.5)", "3.5-", "３.５"])
def test_an_angle_that_cannot_be_read_is_not_dropped_in_silence(spelt, tmp_path):
    table = made.alm_2(times(2))
    table[header_at(table)][8] = spelt
    messages, (complaint,) = read(saved(tmp_path, table))
    assert not messages
    assert f"column 9, {spelt!r}" in complaint


def test_a_hybrid_scan_is_not_read_as_an_almucantar(tmp_path):
    messages, (complaint,) = read(saved(tmp_path, changed(made.alm_3(times(2)), "Sky_Scan_Type", "Hybrid")))
    assert len(messages) == 1
    assert "Sky_Scan_Type: hybrid scans cannot be read" in complaint


def slashed(table, moments, form):
    for cells, moment in zip(table[-len(moments) :], moments, strict=True):
        cells[0] = moment.strftime(form)
    return table


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y"])
@pytest.mark.parametrize(("layout", "days"), [(made.alm_2, 12), (made.lev_3, 2)], ids=["a 13th", "day of year"])
def test_the_order_of_slashed_dates_is_read_from_the_table(form, layout, days, tmp_path):
    moments = times(days, step=timedelta(days=1))
    assert [message.time for message in read_well(saved(tmp_path, slashed(layout(moments), moments, form)))] == moments


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_the_sun_tells_the_order_of_one_slashed_day(form, tmp_path):
    # On 4 March the Sun is 8° high there at that time, and on 3 April 15°.
    table = changed(slashed(made.alm_2([START]), [START], form), "SolarZenithAngle(degrees)", "82.5")
    assert read_well(saved(tmp_path, table))[0].time == START


def test_a_date_against_the_tables_order_is_refused(tmp_path):
    table = made.alm_2(times(2))
    table[-2][0], table[-1][0] = "13/03/2021", "03/14/2021"
    assert read(saved(tmp_path, table))[1][0].endswith("'03/14/2021' is not day first, as the dates above it are")


@pytest.mark.slow
def test_the_public_downloads_give_one_message_a_row(data):
    folder = data / "aeronet"
    plain = [path for ending in ("alm", "ppl", "lev15") for path in folder.glob(f"*.{ending}")]
    rows = {path: sum(line[:1].isdigit() for line in path.read_text("latin-1").splitlines()) for path in plain}
    zipped = [message for path in folder.glob("*.zip") for message in read_well(path)]
    assert len({(message.instrument, message.time) for message in zipped}) == len(zipped) > 0
    assert len(read_well(folder)) == sum(rows.values()) + len(zipped)


def test_a_date_that_nothing_confirms_follows_the_header_and_says_so(tmp_path, caplog):
    (scan,) = read_well(saved(tmp_path, slashed(made.alm_2([START]), [START], "%d/%m/%Y")))
    assert scan.time == START
    assert "dates like 05/06/2016 were read day first, which nothing in the table confirms" in caplog.text


@pytest.mark.parametrize(
    ("title", "name", "level", "range_440"),
    [
        ("Level 1.0", "a.lev20", 1.0, 0.4 / 100 * 0.16),
        ("Level 1.5", "a.txt", 1.5, 0.004),
        ("", "a.lev10", 1.0, 0.4 / 100 * 0.16),
        ("", "a.LEV20.csv", 2.0, 0.004),
        ("", "a.txt", None, None),
    ],
)
def test_the_level_decides_what_version_2s_triplet_column_means(title, name, level, range_440, tmp_path, caplog):
    (reading,) = read_well(saved(tmp_path, made.text(made.lev_2(times(1))).replace("Level 1.5", title), name))
    assert (reading.level, reading.channels[0].triplet_range) == (level, pytest.approx(range_440))
    assert ("%TripletVar is left out" in caplog.text) == (level is None)


def with_columns(table, **cells):
    table[header_at(table)] += cells
    table[-1] += cells.values()
    return table


def test_temperature_pressure_gases_and_exact_wavelengths_are_read(tmp_path):
    extra = {
        "Sensor_Temperature(Degrees_C)": "31.5",
        "Pressure(hPa)": "770",
        "Ozone(Dobson)": "281",
        "NO2(Dobson)": "-1",
    }
    (reading,) = read_well(saved(tmp_path, with_columns(made.lev_3(times(1)), **extra)))
    assert (reading.head_temperature_c, reading.pressure_hpa, reading.ozone_du, reading.no2_du) == (
        31.5,
        770,
        281,
        None,
    )
    assert (reading.channels[-1].wavelength_nm, reading.channels[-1].exact_wavelength_nm) == (1020, 1020.4)


@pytest.mark.parametrize(
    "column", ["lunar_calibration", "Moon_phase", "Lunar_Zenith_Angle", "inversion_ok", "polarization"]
)
def test_a_column_that_only_mentions_another_product_refuses_nothing(column, tmp_path):
    assert len(read_well(saved(tmp_path, with_columns(made.lev_3(times(1)), **{column: "1"})))) == 1


def test_readings_of_the_moon_are_refused_by_their_geometry(tmp_path):
    moon = made.text(made.lev_3(times(1))).replace("Solar_Zenith", "Lunar_Zenith")
    assert "readings of the Moon" in read(saved(tmp_path, moon))[1][0]


@pytest.mark.parametrize("located", ["0.alm", "z.alm", "z.alm.gz"])
def test_a_file_with_no_preamble_takes_the_coordinates_of_its_sites_other_files(located, tmp_path):
    whole = made.text(made.alm_2(times(1))).encode()
    saved(tmp_path, made.alm_2(times(1), OTHER_SITE), "1.alm")
    saved(tmp_path, made.alm_2(times(1))[3:], f"{NAME}.alm")
    saved(tmp_path, made.alm_2(times(1))[3:], "Elsewhere.alm")
    saved(tmp_path, gzip.compress(whole) if located.endswith("gz") else whole, located)
    sites = [msgspec.to_builtins(message.site) for message in read_well(tmp_path)]
    assert (sites.count(SITE), sites.count({"name": "Elsewhere"})) == (2, 1)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("damage", ["04:03:20", "garbage", "0.5,-999.", "\x00\x00\x00"])
@pytest.mark.parametrize("whole", [True, False], ids=["preamble", "bare header"])
def test_a_damaged_line_just_before_a_joined_file_is_reported(layout, damage, whole, tmp_path):
    table = layout(times(1))
    path = saved(tmp_path, [*table, [damage], *table[0 if whole else header_at(table) :]])
    messages, (complaint,) = read(path)
    assert len(messages) == 2
    assert complaint.startswith(f"{path}:{len(table) + 1}: ")


@pytest.mark.slow
def test_real_downloads_joined_give_no_complaint(data, tmp_path):
    plain = [path.read_bytes() for path in sorted((data / "aeronet").glob("160605*")) if path.suffix != ".dubovik"]
    with zipfile.ZipFile(data / "aeronet" / "20190101_20191231_SP-EACH.zip") as archive:
        plain.append(archive.read("20190101_20191231_SP-EACH.lev20"))
    plain.append(gzip.decompress((data / "depths" / "Mauna_Loa-web-service.txt.gz").read_bytes()))
    apart = [message for raw in plain for message in read_well(saved(tmp_path, raw))]
    assert read_well(saved(tmp_path, b"".join(plain * 2))) == apart * 2


def test_a_typographic_minus_does_not_make_thousands_of_three_decimals(tmp_path):
    (reading,) = read_well(saved(tmp_path, changed(made.lev_3(times(1)), "Site_Longitude(Degrees)", "−16.499")))
    assert reading.site.longitude == -16.499


@pytest.mark.parametrize("layout", [made.lev_2, made.lev_3])
def test_the_column_of_water_vapour_is_read(layout, tmp_path):
    table = layout(times(1))
    if layout is made.lev_3:
        with_columns(table, **{"Triplet_Variability_Precipitable_Water(cm)": "0.01", "Precipitable_Water(cm)": "1.2"})
    assert read_well(saved(tmp_path, table))[0].precipitable_water_cm == 1.2


@pytest.mark.parametrize("fill", ["-9.999999", "-9999", "9999.9", "99.99", "-1"])
def test_a_number_that_no_depth_can_be_is_missing_in_every_column(fill, tmp_path):
    table = with_columns(made.lev_2(times(1)), **{"Sensor_Temperature(Degrees_C)": "N/A"})
    changed(table, "%TripletVar_870", "N/A")
    assert read_well(saved(tmp_path, made.text(table).replace("N/A", fill))) == read_well(saved(tmp_path, table))


def test_a_short_row_lists_the_exact_wavelengths_of_its_own_channels(tmp_path):
    table = [cells[:-2] if len(cells) > 2 else cells for cells in made.lev_3(times(2))]
    table[header_at(table)] += ["Number_of_Wavelengths"]
    table[header_at(table)] += [f"Exact_Wavelengths_of_AOD(um)_{nm}" for nm in (1020, 870, 675, 555, 440)]
    table[-2] += ["4", "1.0187", "0.8693", "0.674", "0.4401"]
    table[-1] += ["4", "1.0187", "0.8693"]
    (reading,), (complaint,) = read(saved(tmp_path, table))
    assert [channel.exact_wavelength_nm for channel in reading.channels] == [440.1, 674, 869.3, 1018.7]
    assert "the row has 24 cells, but the header has 27" in complaint


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_row_after_a_power_cut_is_read(layout, tmp_path):
    *before, last = made.text(layout(times(3))).splitlines(keepends=True)
    messages, (complaint,) = read(saved(tmp_path, "".join(before) + "\0" * 136 + last))
    assert [message.time for message in messages] == times(3)
    assert "NUL bytes" in complaint


def test_a_file_that_begins_with_a_power_cut_is_read(tmp_path):
    messages, (complaint,) = read(saved(tmp_path, "\0" * 4096 + made.text(made.lev_3(times(3)))))
    assert (len(messages), "NUL bytes" in complaint) == (3, True)


def test_aureoles_own_export_has_no_level_and_so_replaces_no_download(tmp_path):
    table = with_columns(made.lev_3(times(1)), Data_Quality_Level="lev15")
    table[0] = ["AERONET Version 3 layout; made by Aureole and not by AERONET"]
    assert read_well(saved(tmp_path, table, "a.lev15"))[0].level is None
