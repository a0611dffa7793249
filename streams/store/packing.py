"""How large values are compressed in the database: each as one Zstandard frame."""

import threading

import msgspec
import zstandard

# What damaged or foreign data raise when they are unpacked and decoded.
UNREADABLE = (zstandard.ZstdError, msgspec.DecodeError)

_LEVEL = 1


class _Codecs(threading.local):
    """Making a codec costs more than using it on a small value, and threads cannot share one."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(_LEVEL, write_checksum=True)
        self.decompressor = zstandard.ZstdDecompressor()


_codecs = _Codecs()


def compress(value: bytes) -> bytes:
    return _codecs.compressor.compress(value)


def decompress(packed: bytes) -> bytes:
    return _codecs.decompressor.decompress(packed)
