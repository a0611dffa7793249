"""The columns of almucantars and principal planes."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from itertools import compress, groupby
from typing import NamedTuple

from msgspec import Struct

from processors.messages import Site
from streams.codec import Received, build_message
from streams.errors import BadInput
from streams.readers.aeronet.header import Header
from streams.readers.aeronet.products import ZENITH_KEY, refuse_other_scan
from streams.readers.findings import UnusableError
from streams.readers.text.cells import CellError, Row, plain_number

_RAW_LEVEL = 0.0  # as in the products' names, ALM00 and PPL00
_AUREOLE_EDGE_DEG = 6.0
_LARGEST_MICRONS = 10.0
_RENAMED_TWIN = re.compile(r"(?<=\.\d{6})\.\d$")  # pandas saves a repeated name as 6.000000.1
WAVELENGTH_KEYS = (r"exactwavelengths?(?:um|nm)?", r"(?:nominal)?wavelengths?(?:um|nm)?")


class _Column(NamedTuple):
    place: int
    angle_deg: float


class _Sweep(NamedTuple):
    gain: str
    places: tuple[int, ...]
    angles_deg: tuple[float, ...]


class _Read(Struct, gc=False):
    """One row's values of a sweep."""

    gain: str
    angles_deg: Sequence[float]
    radiance: list[float | None]

    def only(self, chosen: Sequence[bool]) -> "_Read":
        return _Read(self.gain, list(compress(self.angles_deg, chosen)), list(compress(self.radiance, chosen)))


@lru_cache(maxsize=256)
def in_nanometres(wavelength: float) -> float:
    """From micrometres or nanometres, whichever the number can be."""
    return round(wavelength * 1000 if wavelength < _LARGEST_MICRONS else wavelength, 3)


def angle_columns(header: Header) -> list[_Column]:
    """Those of the radiances. Version 3 lists the angles again, for the scattering angles."""
    columns = []
    for place, name in enumerate(header.names):
        label, _, tail = name.rpartition("_")
        angle_deg = plain_number(_RENAMED_TWIN.sub("", tail))
        if angle_deg is not None:
            if "scatter" in label.lower() and "radiance" not in label.lower():
                break
            columns.append(_Column(place, angle_deg))
        elif any(map(str.isdigit, name)) and not any(map(str.isalpha, name)):
            raise UnusableError(f"the header's column {place + 1}, {name[:40]!r}, is no angle like -2.5")
    angles, half = [column.angle_deg for column in columns], len(columns) // 2
    return columns[:half] if angles[:half] == angles[half:] else columns


def _by_gain(columns: list[_Column]) -> list[_Sweep]:
    """6° is read at both gains, and belongs to the aureole where it stands next to a smaller angle."""
    sizes = [abs(column.angle_deg) for column in columns]

    def gain(k: int) -> str:
        around = sizes[max(k - 1, 0) : k + 2] if sizes[k] == _AUREOLE_EDGE_DEG else [sizes[k]]
        return "aureole" if min(around) < _AUREOLE_EDGE_DEG else "sky"

    runs = [(name, [columns[k] for k in run]) for name, run in groupby(range(len(columns)), gain)]
    return [_Sweep(name, tuple(one.place for one in run), tuple(one.angle_deg for one in run)) for name, run in runs]


class SkyColumns:
    def __init__(self, header: Header, columns: list[_Column]) -> None:
        self._wavelengths = [place for key in WAVELENGTH_KEYS if (place := header.column(key)) is not None]
        zenith = header.column(ZENITH_KEY)
        if zenith is None:
            raise UnusableError("the header has no column for the solar zenith angle")
        self._zenith, self._type = zenith, header.column("skyscantype")
        angles = [column.angle_deg for column in columns]
        titled = any("almucantar" in line.lower() for line in header.preamble)
        self._almucantar = min(angles) < -_AUREOLE_EDGE_DEG or 180 in angles or (titled and min(angles) >= 0)
        sign = -1 if self._almucantar else 1  # the files count azimuth counter-clockwise
        self._sweeps = _by_gain([_Column(place, sign * angle_deg) for place, angle_deg in columns if angle_deg != 0])
        if not 0 < len(self._sweeps) <= 4:
            raise UnusableError("its angle columns are not in the order measured, so their gains cannot be told")

    def message(self, row: Row, origin: str, instrument: str, site: Site, time: datetime) -> Received | BadInput:
        if self._type is not None:
            refuse_other_scan(row.text(self._type), row.names[self._type])
        sweeps = [_Read(sweep.gain, sweep.angles_deg, row.signals(sweep.places)) for sweep in self._sweeps]
        if self._almucantar:
            sweeps = _counted_once(sweeps)
        kind, key = ("almucantar", "azimuth_deg") if self._almucantar else ("principal_plane", "offset_deg")
        fields = {
            "kind": kind,
            "instrument": instrument,
            "site": site,
            "time": time,
            "level": _RAW_LEVEL,
            "wavelength_nm": self._wavelength_nm(row),
            "solar_zenith_deg": row.required(self._zenith),
            "sweeps": [{"gain": sweep.gain, key: sweep.angles_deg, "radiance": sweep.radiance} for sweep in sweeps],
        }
        return build_message(fields, origin)

    def _wavelength_nm(self, row: Row) -> float:
        for place in self._wavelengths:
            if (value := row.number(place)) is not None:
                return in_nanometres(value)
        raise CellError("missing", row.names[self._wavelengths[0]])


def _counted_once(sweeps: list[_Read]) -> list[_Read]:
    """A scan that passed each side of the aureole once fills the first pass with a copy, and the last with blanks."""
    if len(sweeps) != 3:
        return sweeps
    first, sky, last = sweeps
    copied = first.only([angle_deg > 0 for angle_deg in first.angles_deg])
    count = len(copied.radiance)
    original = last.only([True] * count)
    is_copy = copied.radiance == original.radiance and copied.angles_deg == original.angles_deg
    if not (0 < count < len(first.radiance) and is_copy):
        return sweeps
    own = first.only([angle_deg < 0 for angle_deg in first.angles_deg])
    ends_blank = set(last.radiance[count:]) <= {None}
    return [own, sky, original if ends_blank else last]
