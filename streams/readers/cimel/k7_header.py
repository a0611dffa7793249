"""What a K7 header says of the instrument and its place. It has no checksum, and real ones hold corrupt bytes."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from processors.messages import east_deg
from streams.readers.cimel import k7_layout as layout
from streams.readers.cimel.heads import HEADS, POLARISED, Head
from streams.readers.cimel.k7_frames import is_header
from streams.readers.findings import Source
from streams.readers.names import folder_of
from streams.readers.notes import Note
from streams.readers.places import SiteFields
from streams.readers.stations import Sighting

_DEGREES_PER_HOUR = 15
_CLOCKS_AGREE = timedelta(minutes=3)
_ZONE_STEP = timedelta(minutes=30)  # a computer may keep local time
_UNSET_NUMBERS = (0, 0xFFFF)
_NO_PLACE = "its header gives no valid coordinates, so those of the site's other files or of the register are used"
_WESTERN = "the K7 headers' western longitude was decoded by a guess; give the site's coordinates in the register"
_UNKNOWN_HEAD = "the K7 headers name an unknown firmware, so the usual filters are assumed"
_CLOCKS_DIFFER = "the instrument's clock and the computer's differed by over 3 minutes at a download; check both"


class Sender(NamedTuple):
    instrument: str
    site: SiteFields
    head: Head | None  # None for an unknown firmware
    simulated: bool
    notes: list[Note]


def sighting_in(header: bytes, newest: datetime | None) -> Sighting:
    number = int.from_bytes(header[layout.NUMBER])
    # The polarised firmware keeps something else in those bytes.
    has_number = _head(header) is not POLARISED and number not in _UNSET_NUMBERS and not is_ruined(header)
    latitude, longitude = _latitude(header), _longitude(header)
    if latitude is None or longitude is None or latitude == longitude == 0:
        latitude = longitude = None
    return Sighting(str(number) if has_number else "", latitude, longitude, newest)


def sender_of(header: bytes, newest: datetime | None, source: Source) -> Sender:
    """`newest` is the time of the file's first record."""
    sighting = sighting_in(header, newest)
    station = source.places.stations.of(source.name, sighting)
    folder, head, notes = folder_of(source.name), _head(header), []
    simulated = header[layout.FIRMWARE] == layout.SIMULATED_FIRMWARE
    if head is None:
        notes.append(Note(folder, _UNKNOWN_HEAD))
    if _clocks_differ(header):
        notes.append(Note(folder, _CLOCKS_DIFFER))
    if station.shares_number:
        notes.append(Note(folder, f"two stations state the number {station.number}, so each adds its site to it"))

    if sighting.latitude is None:
        site = source.places.site_fields(station.site)
        notes.append(Note(source.name, _NO_PLACE))
    else:
        site = {"name": station.site, "latitude": sighting.latitude, "longitude": sighting.longitude}
        if header[layout.LONGITUDE][0] < layout.EAST and not simulated:
            notes.append(Note(folder, _WESTERN))
    return Sender(station.instrument, site, head, simulated, notes)


def is_ruined(header: bytes) -> bool:
    """Whether it is damaged past the single wrong bytes that real ones have."""
    return not is_header(header) and header[layout.FAMILY] not in HEADS


def _head(header: bytes) -> Head | None:
    """The firmware's name repeats the family. One wrong bit in the family's byte could name another head."""
    named = int(header[layout.FIRMWARE][2:4], 16) if is_header(header) else None
    return (HEADS.get(named) if named else None) or HEADS.get(header[layout.FAMILY])


def _latitude(header: bytes) -> float | None:
    latitude = (int.from_bytes(header[layout.LATITUDE]) - layout.LATITUDE_ZERO) / 60
    return round(latitude, 4) if abs(latitude) <= 90 else None


def _longitude(header: bytes) -> float | None:
    """No western header has been seen. It may lack the mark of the east, or count on below it; both are read."""
    marked_hours, minutes, seconds = header[layout.LONGITUDE]
    if minutes >= 60 or seconds >= 60:
        return None
    fraction = minutes / 60 + seconds / 3600
    if marked_hours < 12:
        hours = -(marked_hours + fraction)
    elif -12 <= marked_hours - layout.EAST < 24:
        hours = marked_hours - layout.EAST + fraction
    else:
        return None
    return round(east_deg(hours * _DEGREES_PER_HOUR), 4)


def _clocks_differ(header: bytes) -> bool:
    instrument, computer = _clock(header[layout.INSTRUMENT_CLOCK]), _clock(header[layout.COMPUTER_CLOCK])
    if instrument is None or computer is None:
        return False
    past_a_zone = (instrument - computer) % _ZONE_STEP
    return min(past_a_zone, _ZONE_STEP - past_a_zone) > _CLOCKS_AGREE


def _clock(raw: bytes) -> datetime | None:
    """To the minute, as some download programs leave the seconds unset. Others leave it all zero."""
    year, month, day, hour, minute, _ = raw
    try:
        return datetime(1900 + year, month, day, hour, minute, tzinfo=UTC)
    except ValueError:
        return None
