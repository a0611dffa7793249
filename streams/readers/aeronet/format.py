"""The declaration of this format."""

from streams.readers.aeronet.header import continues_header, find_header
from streams.readers.aeronet.preamble import preamble_length
from streams.readers.aeronet.products import refusal_without_header
from streams.readers.aeronet.sites import ENDINGS
from streams.readers.aeronet.table import AeronetTable
from streams.readers.format import TextFormat

AERONET = TextFormat(
    name="AERONET",
    endings=ENDINGS,
    is_header=lambda text: find_header(text) is not None,
    table=AeronetTable,
    continues_header=continues_header,
    preamble_length=preamble_length,
    refusal=refusal_without_header,
)
