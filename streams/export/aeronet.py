"""One site's delivered product in the layout of AERONET's version 3: all points, daily means or monthly means."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from functools import partial
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from processors.geometry import air_mass
from streams.errors import SettingsError
from streams.export.columns import Column
from streams.export.meanings import INTEGER, NUMBER, TEXT, attributes, described
from streams.export.means import Period, means
from streams.export.product import AERONET_NM, OF_CHANNELS, OF_READINGS, SEPARATOR, Band, Depths, depths
from streams.export.records import Block, Source
from streams.export.rows import cells, inert, write_lines

Cells = Callable[[pa.Table], pa.Array | str]  # a text stands on every row
Layout = list[tuple[str, Cells]]

_MISSING = "-999.000000"
_SIX_DECIMALS = pa.decimal128(38, 6)
_LARGEST = 1e15  # only a broken field of a message is larger
_SPARE_COLUMNS = 5
_PLACE_OF_WATER = 22  # among the channels
_OTHER_EXPONENTS = ("380-500", "440-675", "500-870", "340-440")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_TITLES = {None: "All Points", "day": "Daily Averages", "month": "Monthly Averages"}


def write_aeronet(source: Source, period: Period | None, file: IO[bytes]) -> int:
    zenith = Column(described("solar_zenith_deg", NUMBER), _zeniths_deg)
    with depths(source, [zenith, OF_READINGS["head_temperature_c"]], [OF_CHANNELS["triplet_range"]]) as product:
        if len(product.sites) > 1:
            raise SettingsError(f"a file in AERONET's layout holds one site: choose from {', '.join(product.sites)}")
        sheet = means(product.sheet, period) if period else product.sheet
        unusual_nm = [band.wavelength_nm for band in product.bands if band.wavelength_nm not in AERONET_NM]
        layout = {None: _points, "day": _days, "month": _months}[period]([*AERONET_NM, *dict.fromkeys(unusual_nm)])
        lines = [*_preamble(product, source, period), ",".join(name for name, _ in layout), ""]
        file.write("\n".join(lines).encode())
        return sum(write_lines([read(block) for _, read in layout], "\n", file) for block in sheet.blocks)


def _preamble(product: Depths, source: Source, period: Period | None) -> list[str]:
    """Six lines, which other readers count."""
    site, maker = next(iter(product.sites), ""), attributes(product.sheet.schema)["source"]
    investigators = " and ".join(map(_name, product.investigators.split(SEPARATOR))) or "unknown"
    data = "SIMULATED data" if product.simulated else "data"
    origin = f"The following {data} were screened and corrected by {maker}. AERONET has not assured them."
    return [
        "AERONET Version 3 layout; made by Aureole and not by AERONET",
        _name(site),
        "Version 3: AOD Level 1.5",
        f"{origin} {source.caveat}".strip(),
        f"Contact: PI={investigators}; PI Email=unknown",
        f"{_TITLES[period]},UNITS can be found at,,, https://aeronet.gsfc.nasa.gov/new_web/units.html",
    ]


def _points(wavelengths_nm: Sequence[int]) -> Layout:
    triplets = _by_channel(wavelengths_nm, "Triplet_Variability_{}", "triplet_range", "Triplet_Variability_AOD_Empty")
    exact = "Exact_Wavelengths_of_AOD(um)_"
    water = [("Triplet_Variability_Precipitable_Water(cm)", ""), ("Exact_Wavelengths_of_PW(um)_935nm", "")]
    return [
        *_day_and_time(lambda block: _times(block).cast(pa.time32("s"), safe=False).cast(TEXT)),
        ("Day_of_Year(Fraction)", _days_with_fraction),
        *_numbers(_depths_and_water(wavelengths_nm, "")),
        *_numbers(_with_water(triplets, water[0])),
        *_numbers(_exponents("")),
        *_quality_and_site(),
        *_numbers([("Solar_Zenith_Angle(Degrees)", "solar_zenith_deg"), ("Optical_Air_Mass", "air_mass")]),
        *_numbers(
            [("Sensor_Temperature(Degrees_C)", "head_temperature_c"), ("Ozone(Dobson)", ""), ("NO2(Dobson)", "")]
        ),
        ("Last_Date_Processed", lambda _: f"{datetime.now(UTC):%d:%m:%Y}"),
        ("Number_of_Wavelengths", lambda block: _count_of_channels(block, wavelengths_nm)),
        *_numbers(_with_water(_by_channel(wavelengths_nm, exact + "{}nm", "", exact + "Empty"), water[1])),
    ]


def _days(wavelengths_nm: Sequence[int]) -> Layout:
    return [
        *_day_and_time(lambda _: "12:00:00"),
        *_numbers(_averaged(wavelengths_nm, "")),
        *_counts("N", _averaged(wavelengths_nm, "_count")),
        *_quality_and_site(),
    ]


def _months(wavelengths_nm: Sequence[int]) -> Layout:
    place = [
        ("Latitude(degrees)", "latitude"),
        ("Longitude(degrees)", "longitude"),
        ("Elevation(meters)", "elevation_m"),
    ]
    return [
        ("Month", _dates(lambda day: f"{day.year}-{_MONTHS[day.month - 1]}")),
        *_numbers(_averaged(wavelengths_nm, "")),
        *_counts("NUM_DAYS", _averaged(wavelengths_nm, "_days")),
        *_counts("NUM_POINTS", _averaged(wavelengths_nm, "_count")),
        ("Data_Quality_Level", _levels),
        *_numbers(place),
    ]


def _day_and_time(clock: Cells) -> Layout:
    return [
        ("AERONET_Site", lambda block: cells(block["site"], _name)),
        ("Date(dd:mm:yyyy)", _dates(lambda day: f"{day:%d:%m:%Y}")),
        ("Time(hh:mm:ss)", clock),
        ("Day_of_Year", _dates(lambda day: str(day.timetuple().tm_yday))),
    ]


def _quality_and_site() -> Layout:
    return [
        ("Data_Quality_Level", _levels),
        ("AERONET_Instrument_Number", lambda block: cells(block["instrument"], _first_name)),
        ("AERONET_Site_Name", lambda block: cells(block["site"], _name)),
        *_numbers([("Site_Latitude(Degrees)", "latitude"), ("Site_Longitude(Degrees)", "longitude")]),
        *_numbers([("Site_Elevation(m)", "elevation_m")]),
    ]


# The next five pair AERONET's name of a column with ours, which is empty where we have no such figure.
Pairs = list[tuple[str, str]]


def _averaged(wavelengths_nm: Sequence[int], ending: str) -> Pairs:
    return _depths_and_water(wavelengths_nm, ending) + _exponents(ending)


def _depths_and_water(wavelengths_nm: Sequence[int], ending: str) -> Pairs:
    channels = _by_channel(wavelengths_nm, "AOD_{}nm", f"aod{ending}", "AOD_Empty")
    return _with_water(channels, ("Precipitable_Water(cm)", f"precipitable_water_cm{ending}"))


def _exponents(ending: str) -> Pairs:
    others = [(f"{span}_Angstrom_Exponent", "") for span in _OTHER_EXPONENTS]
    return [
        ("440-870_Angstrom_Exponent", f"angstrom_exponent{ending}"),
        *others,
        ("440-675_Angstrom_Exponent[Polar]", ""),
    ]


def _by_channel(wavelengths_nm: Sequence[int], name: str, quantity: str, spare: str) -> Pairs:
    """A channel that AERONET lacks takes one of its spare columns."""
    pairs = [(name.format(nm), Band(nm).column(quantity)) for nm in wavelengths_nm]
    return pairs + [(spare, "")] * (len(AERONET_NM) + _SPARE_COLUMNS - len(pairs))


def _with_water(channels: Pairs, water: tuple[str, str]) -> Pairs:
    return [*channels[:_PLACE_OF_WATER], water, *channels[_PLACE_OF_WATER:]]


def _numbers(pairs: Pairs) -> Layout:
    return [(theirs, partial(_written, ours, _SIX_DECIMALS, _MISSING)) for theirs, ours in pairs]


def _counts(label: str, pairs: Pairs) -> Layout:
    return [(f"{label}[{theirs}]", partial(_written, ours, INTEGER, "0")) for theirs, ours in pairs]


def _written(column: str, shown_as: pa.DataType, missing: str, block: pa.Table) -> pa.Array | str:
    if block.schema.get_field_index(column) < 0:
        return missing
    values = pc.if_else(pc.less(pc.abs(block[column]), _LARGEST), block[column], None)
    return values.cast(shown_as).cast(TEXT).fill_null(missing)


def _times(block: pa.Table) -> pa.Array:
    return block["time"].cast(pa.timestamp("us"))  # still UTC, but with no zone to look up


def _dates(write: Callable[[date], str]) -> Cells:
    return lambda block: cells(_times(block).cast(pa.date32()), write)


def _days_with_fraction(block: pa.Table) -> pa.Array:
    times = _times(block).to_numpy()
    days = 1 + (times - times.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    return pa.array(days).cast(_SIX_DECIMALS).cast(TEXT)


def _first_name(names: str) -> str:
    return _name(names.partition(SEPARATOR)[0])


def _name(text: str) -> str:
    """The layout knows no quotes."""
    return inert(re.sub(r'[,;="\x00-\x1f]', "_", text))


def _levels(block: pa.Table) -> pa.Array:
    """As at AERONET, level 2.0 needs the laboratory's calibration before and after, and a sound instrument."""
    is_calibrated = pc.equal(block["calibration_basis"], "laboratory_both_sides").fill_null(False)
    is_in_doubt = pc.or_(block["provisional"], pc.not_equal(block["faults"], ""))
    return pc.if_else(pc.and_not(is_calibrated, is_in_doubt), "lev20", "lev15")


def _count_of_channels(block: pa.Table, wavelengths_nm: Sequence[int]) -> pa.Array:
    names = {Band(nm).column("aod") for nm in wavelengths_nm}.intersection(block.column_names)
    return pa.array(sum((block[name].is_valid().to_numpy() for name in names), np.zeros(len(block), int))).cast(TEXT)


def _zeniths_deg(block: Block) -> list[float | None]:
    """Those that give the readings' air masses."""
    table_deg = np.linspace(0, 90, 9001)
    masses = np.array([reading.air_mass for reading in block.records], dtype=float)
    zeniths_deg = np.interp(masses, np.maximum.accumulate(air_mass(table_deg)), table_deg)
    return [None if np.isnan(zenith_deg) else zenith_deg for zenith_deg in zeniths_deg.tolist()]
