"""Whose measurement a row is: by its own columns, else by the preamble, else by the file's name."""

import re
from collections.abc import Sequence

from streams.readers.aeronet.cells import Row
from streams.readers.aeronet.header import Header
from streams.readers.names import site_in

SiteFields = dict[str, str | float | None]

_LOCATION = re.compile(r"\blocations? ?= ?([^,;\t|\"]+)", re.IGNORECASE)
_COORDINATES = {
    field: re.compile(rf"\b{key} ?= ?([-+−]?\d+(?:[.,]\d+)?)", re.IGNORECASE)
    for field, key in (("latitude", "lat"), ("longitude", "long?"), ("elevation_m", "elev"))
}


class Sites:
    """The site of each table in one file."""

    def __init__(self, file_name: str) -> None:
        self._named: SiteFields = {"name": site_in(file_name)}

    def of(self, preamble: Sequence[str]) -> SiteFields:
        """A table with no preamble may come from anywhere, so it takes nothing from another site's table."""
        for line in reversed(preamble):
            if location := _LOCATION.search(line):
                site: SiteFields = {"name": location[1].strip(), **_coordinates(line)}
                if str(site["name"]).lower() == str(self._named["name"]).lower():
                    self._named = site
                return site
        return self._named


def _coordinates(line: str) -> SiteFields:
    found = {field: match[1] for field, pattern in _COORDINATES.items() if (match := pattern.search(line))}
    values = {field: float(text.replace(",", ".").replace("−", "-")) for field, text in found.items()}
    return {field: value for field, value in values.items() if value != -999}


class Owner:
    """The columns that name the instrument and the site."""

    def __init__(self, header: Header, site: SiteFields) -> None:
        self._site = site
        self._name = header.column(r"aeronetsitename", r"(?:aeronet)?site(?:name)?")
        self._instrument = header.column(r"(?:aeronet)?instrument(?:number)?")
        self._coordinates = {
            field: header.column(rf"(?:site)?{key}(?:degrees|m)?")
            for field, key in (("latitude", "latitude"), ("longitude", "longitude"), ("elevation_m", "elevation"))
        }

    def fields(self, row: Row) -> dict[str, object]:
        name = row.text(self._name) or str(self._site["name"])
        site: SiteFields = dict(self._site) if name == self._site["name"] else {"name": name}
        for field, column in self._coordinates.items():
            if (value := row.coordinate(column)) is not None:
                site[field] = value
        number = re.sub(r"(?<=\d)[.,]0*$", "", row.text(self._instrument)[:1000])  # a spreadsheet's 828.0
        return {"instrument": name if number in ("", "-999", "-100") else number, "site": site}
