"""The declarations of these formats."""

from streams.readers.cimel import exports, k7, k8
from streams.readers.format import BinaryFormat, TextFormat

CIMEL_K7 = BinaryFormat(name="Cimel K7", endings=("k7",), recognises=k7.recognises, read=k7.read)
CIMEL_K8 = BinaryFormat(name="Cimel K8", endings=("k8",), recognises=k8.recognises, read=k8.refuse)
CIMEL_EXPORT = TextFormat(
    name="Cimel ASCII export",
    endings=exports.ENDINGS,
    is_header=exports.is_header,
    is_bare_row=exports.is_bare_row,
    table=exports.ExportTable,
)
