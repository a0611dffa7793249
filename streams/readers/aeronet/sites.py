"""Whose measurement a row is: by its own columns, else by the preamble, else by the file's name."""

import re
from contextlib import suppress
from pathlib import PurePath

import msgspec

from processors.messages import Name, Site
from streams.codec import in_plain_words
from streams.readers.aeronet.header import Header
from streams.readers.findings import Source
from streams.readers.names import UNKNOWN_SITE, is_pipe
from streams.readers.places import SiteFields
from streams.readers.text.cells import CellError, Row, whole_name

ENDINGS = ("alm", "ppl", "lev10", "lev15", "lev20", "tot_lev10", "tot_lev15", "tot_lev20")

_ADDED_ENDINGS = ("csv", "tsv", "txt", "dat", "htm", "html", "gz", "bz2", "xz", "zst", "zip")
_ENDINGS = re.compile(rf"(?:\.(?:{'|'.join(ENDINGS + _ADDED_ENDINGS)})| \(\d+\)){{1,4}}$", re.IGNORECASE)
_DATE_RANGE = re.compile(r"^\d{6,8}_\d{6,8}_")
_LOCATION = re.compile(r"\blocations? ?= ?([^,;\t|\"]+)", re.IGNORECASE)
_COORDINATES = {
    field: re.compile(rf"\b{key} ?= ?([-+−]?\d+(?:[.,]\d+)?)", re.IGNORECASE)
    for field, key in (("latitude", "lat"), ("longitude", "long?"), ("elevation_m", "elev"))
}


class _Owner(msgspec.Struct):
    instrument: Name
    site: Site


class Owner:
    """The columns that name the instrument and the site."""

    def __init__(self, header: Header, source: Source) -> None:
        self._places = source.places
        self._site = _site_in_preamble(header) or {"name": _site_in_name(source.name)}
        self._name = header.column(r"aeronetsitename", r"(?:aeronet)?site(?:name)?")
        self._instrument = header.column(r"(?:aeronet)?instrument(?:number)?")
        self._coordinates = {
            field: header.column(rf"(?:site)?{key}(?:degrees|m)?")
            for field, key in (("latitude", "latitude"), ("longitude", "longitude"), ("elevation_m", "elevation"))
        }
        self._columns = [k for k in (self._name, self._instrument, *self._coordinates.values()) if k is not None]
        self._last: tuple[list[str], tuple[str, Site]] | None = None
        self._tell_places()

    def of(self, row: Row) -> tuple[str, Site]:
        """The instrument and the site. They seldom change from one row to the next."""
        cells = [row.cells[column] for column in self._columns]
        if self._last is None or self._last[0] != cells:
            self._last = (cells, self._read(row))
        return self._last[1]

    def _read(self, row: Row) -> tuple[str, Site]:
        name = row.text(self._name) or str(self._site["name"])
        site: SiteFields = dict(self._site) if name == self._site["name"] else {"name": name}
        for field, column in self._coordinates.items():
            if (value := row.coordinate(column)) is not None:
                site[field] = value
        if "latitude" not in site and "longitude" not in site:
            site |= self._places.site_fields(name)
        number = whole_name(row.text(self._instrument))
        instrument = site["name"] if number == "" or number.startswith("-") else number  # a fill value is negative
        try:
            owner = msgspec.convert({"instrument": instrument, "site": site}, _Owner)
        except msgspec.ValidationError as error:
            invalid = in_plain_words(error, "")
            raise CellError(invalid.problem, invalid.field) from None
        return owner.instrument, owner.site

    def _tell_places(self) -> None:
        """At once, since a table with no preamble may follow within the same few lines."""
        with suppress(msgspec.ValidationError):  # each row will say what is wrong
            self._places.learn(msgspec.convert(self._site, Site))


def _site_in_preamble(header: Header) -> SiteFields | None:
    for line in reversed(header.preamble):
        if location := _LOCATION.search(line):
            return {"name": location[1].strip(), **_coordinates(line)}
    return None


def _coordinates(line: str) -> SiteFields:
    found = {field: match[1] for field, pattern in _COORDINATES.items() if (match := pattern.search(line))}
    values = {field: float(text.replace(",", ".").replace("−", "-")) for field, text in found.items()}
    return {field: value for field, value in values.items() if value != -999}


def _site_in_name(file_name: str) -> str:
    """AERONET names a download `<from>_<to>_<site>.<product>`. Any other file stands for a site of its own name."""
    if is_pipe(file_name):
        return UNKNOWN_SITE
    return _DATE_RANGE.sub("", _ENDINGS.sub("", PurePath(file_name).name)) or UNKNOWN_SITE
