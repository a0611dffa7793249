"""Where things stand in a K7 file: a header of 256 bytes, and then records, newest first."""

from enum import IntEnum

HEADER_BYTES = 256
FAMILY = 0
NUMBER = slice(3, 5)
LATITUDE = slice(84, 86)  # minutes of arc, with `LATITUDE_ZERO` added
LONGITUDE = slice(86, 89)  # as hours, minutes and seconds of time, with `EAST` added to the hours
FIRMWARE = slice(128, 136)  # such as SP3F2008
INSTRUMENT_CLOCK = slice(144, 150)  # at the download: years since 1900, month, day, hour, minute, second
COMPUTER_CLOCK = slice(150, 156)
LATITUDE_ZERO = 32768
EAST = 128
SIMULATED_FIRMWARE = b"SP3BSIMU"  # what Aureole's simulator writes

# A record begins with its type and its length, and ends with `END_MARK` and its length again.
FILTER = 3  # its number in a sky scan, and a letter in a status
TIME = slice(4, 10)  # two-digit year, month, day, hour, minute and second, each as two decimal digits
WORDS = slice(10, -2)  # of 16 bits, big-endian
FRAME_BYTES = 12
END_MARK = 0xFE
FILLER = 0xFF  # a type of record, and also the byte that pads a file

MISSING_FROM = 0xFFF0
SATURATED = 0xFFF9
NEGATIVE = 0x8000  # a dark count's sign bit
COLDEST_C = -40  # a temperature counts tenths of a degree from here
STEPS_PER_VOLT = 25
STEPS_PER_PERCENT = 2  # of humidity


class RecordType(IntEnum):
    STATUS = 0x80
    PRINCIPAL_PLANE = 0x86
    DARK = 0x88
    POLARISED_PLANE = 0x8B
    RIGHT_HALF = 0x8D
    LEFT_HALF = 0x8E
    POLARISED_TRIPLET = 0xDC
    TRIPLET = 0xDE
    SINGLE_SUN = 0xDF
