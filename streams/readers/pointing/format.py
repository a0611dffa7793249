"""The declaration of this format."""

from streams.readers.format import TextFormat
from streams.readers.pointing.columns import is_header
from streams.readers.pointing.table import PointingTable

POINTING_TABLE = TextFormat(name="Table of crosses or matrices", is_header=is_header, table=PointingTable)
