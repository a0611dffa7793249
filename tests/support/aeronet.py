"""Made-up files in AERONET's layouts, and what reading a file gives."""

from datetime import UTC, datetime, timedelta

from streams.codec import Received
from streams.errors import BadInput
from streams.readers.detect import unpack
from streams.readers.files import Reader, read_batches
from streams.readers.findings import Source

AUREOLE = [2, 2.5, 3, 3.5, 4, 5, 6]
SKY = [6, 7, 8, 10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 120, 140, 160, 180]
INWARD = [-angle for angle in reversed(AUREOLE)]
AZIMUTHS = [0, *INWARD, *AUREOLE, *SKY, *(-angle for angle in reversed(SKY)), *INWARD, *AUREOLE]
OFFSETS = [*INWARD, 0, *AUREOLE, 6, 8, 10, 12, 14, 16, 20, *range(25, 71, 5), *range(80, 151, 10)]
START = datetime(2021, 3, 4, 8, 5, 7, tzinfo=UTC)
SITE = {"name": "Montaña", "latitude": 28.309, "longitude": -16.499, "elevation_m": 2401.0}
NAME = "210304_210331_Montaña"


def times(count, start=START, step=timedelta(minutes=7)):
    return [start + k * step for k in range(count)]


def radiance(angle, row=0):
    """Brighter at the file's positive angles, so that a wrong sign shows."""
    return round((90 + row % 1000 / 7) / abs(angle) ** 1.1 * (1.01 if angle > 0 else 1), 6)


def _cells(*values):
    return [f"{value:.6f}" if isinstance(value, float) else str(value) for value in values]


def _stamp(time):
    return [f"{time:%d:%m:%Y}", f"{time:%H:%M:%S}"]


def _preamble_2(title, site=SITE):
    place = f"Location={site['name']},long={site['longitude']},lat={site['latitude']},elev={site['elevation_m']:.0f}"
    return [["Made up for a test."], f"{place},Nmeas=3,PI=José_Müller".split(","), [title, "All Points"]]


def _preamble_3(title):
    return [["AERONET Version 3;"], [SITE["name"]], [f"Version 3: {title}"], ["Made up."], ["Contact: PI=José"]]


def _almucantar(row, missing):
    values = [radiance(angle, row) if abs(angle) >= 3 else missing for angle in AZIMUTHS]
    return [*values[:-7], *[missing] * 7]


def _plane(row, missing):
    return [radiance(angle, row) if angle else missing for angle in OFFSETS]


def _sky_2(title, angles, values, moments, site):
    names = ["Date(dd-mm-yyyy)", "Time(hh:mm:ss)", "Wavelength(um)", "SolarZenithAngle(degrees)"]
    rows = [_cells(*_stamp(time), 0.4405, 61.5, *values(k, -100.0)) for k, time in enumerate(moments)]
    return [*_preamble_2(title, site), names + _cells(*map(float, angles)), *rows]


def _sky_3(title, angles, values, moments):
    names = "AERONET_Site Date(dd:mm:yyyy) Time(hh:mm:ss) Instrument_Number Nominal_Wavelength(nm)".split()  # noqa: SIM905
    names += ["Exact_Wavelength(um)", "Solar_Zenith_Angle(Degrees)", "Sky_Scan_Type"]
    names += ["Latitude(Degrees)", "Longitude(Degrees)", "Elevation(m)", *_cells(*map(float, angles)) * 2, ""]
    name, *place = SITE.values()
    scattering = [abs(angle) * 0.8 for angle in angles]
    rows = [
        _cells(name, *_stamp(time), 917, 440, 0.4405, 61.5, title, *place, *values(k, -999.0), *scattering, "")
        for k, time in enumerate(moments)
    ]
    return [*_preamble_3(title), names, *rows]


def alm_2(moments, site=SITE):
    return _sky_2("Almucantars", AZIMUTHS, _almucantar, moments, site)


def ppl_2(moments):
    return _sky_2("Principal Planes", OFFSETS, _plane, moments, SITE)


def alm_3(moments):
    return _sky_3("Almucantar", AZIMUTHS, _almucantar, moments)


def ppl_3(moments):
    return _sky_3("Principal Plane", OFFSETS, _plane, moments)


def lev_2(moments):
    bands = (1020, 870, 675, 555, 440)
    names = ["Date(dd-mm-yy)", "Time(hh:mm:ss)", "Julian_Day", *(f"AOT_{nm}" for nm in bands), "Water(cm)"]
    names += [*(f"%TripletVar_{nm}" for nm in bands), "Last_Processing_Date(dd/mm/yyyy)", "Solar_Zenith_Angle"]
    values = [0.05, 0.06, 0.09, "N/A", 0.16, 1.2, 0.2, 0.2, 0.3, "N/A", 0.4, "01/04/2021", 60.0]
    rows = [_cells(*_stamp(time), time.timetuple().tm_yday + 0.3, *values) for time in moments]
    return [*_preamble_2("AOD Level 1.5"), names, *rows]


def lev_3(moments, site=SITE, instrument=917):
    bands = (1020, 870, 675, 555, 440)
    names = ["Date(dd:mm:yyyy)", "Time(hh:mm:ss)", "Day_of_Year", *(f"AOD_{nm}nm" for nm in bands), *["AOD_Empty"] * 2]
    names += [*(f"Triplet_Variability_{nm}" for nm in bands), "AERONET_Instrument_Number", "AERONET_Site_Name"]
    names += ["Site_Latitude(Degrees)", "Site_Longitude(Degrees)", "Site_Elevation(m)", "Solar_Zenith_Angle(Degrees)"]
    names += ["Exact_Wavelengths_of_AOD(um)_1020nm", "Exact_Wavelengths_of_AOD(um)_Empty"]
    values = [0.05, 0.06, 0.09, -999.0, 0.16, -999.0, -999.0, 0.002, 0.002, 0.003, -999.0, 0.004]
    rows = [
        _cells(*_stamp(time), time.timetuple().tm_yday, *values, instrument, *site.values(), 60.0, 1.0204, "-999.")
        for time in moments
    ]
    return [*_preamble_3("AOD Level 1.5"), names, *rows]


LAYOUTS = [alm_2, ppl_2, lev_2, alm_3, ppl_3, lev_3]


def header_at(table):
    return next(k for k, cells in enumerate(table) if any(cell.startswith("Time(") for cell in cells))


def text(table, delimiter=",", end="\n"):
    return "".join(delimiter.join(cells) + end for cells in table)


def saved(folder, content, name=f"{NAME}.txt"):
    """`content` is a table, text or bytes."""
    content = text(content) if isinstance(content, list) else content
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def apart(items):
    """The messages, and the complaints as text."""
    items = list(items)
    return (
        [item.message for item in items if isinstance(item, Received)],
        [str(item) for item in items if isinstance(item, BadInput)],
    )


def read(*paths):
    return apart(item for batch in read_batches(paths) for item in batch)


def read_chunks(name, chunks):
    reader = Reader()
    return apart(item for batch in reader.batches(unpack(Source(name, iter(chunks), reader.places))) for item in batch)


def read_well(*paths):
    messages, complaints = read(*paths)
    assert complaints == []
    return messages
