"""How JSON is compressed in the database. All of it comes back to the byte.

- A judgement is a message, a line break and its first result, in one Zstandard frame. Each kind has a dictionary,
  trained on the database's own first measurements, since so short a text hardly compresses without one.
- An amendment is the present result as raw DEFLATE, with the first result as the preset dictionary. So it holds
  little more than what has changed.
- A checkpoint is a plain Zstandard frame, and so is a list of queued notices in MessagePack.
"""

import threading
import zlib
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import msgspec
import zstandard
from msgspec import Struct
from sqlalchemy import Connection, bindparam, insert, select

from streams.store.records import Notice
from streams.store.tables import dictionaries, measurements

# What damaged or foreign data raise when they are unpacked and decoded.
UNREADABLE = (zstandard.ZstdError, zlib.error, msgspec.DecodeError)

PACKED_COLUMNS = (measurements.c.dictionary, measurements.c.judgement, measurements.c.amendment)

_LEVEL = 3  # of both codecs; level 6 saves at most 6% more, in up to three times the time
_QUICKEST_LEVEL = 1  # for what every message passes through
_RAW_DEFLATE = -zlib.MAX_WBITS
_DEFLATE_MEMORY_LEVEL = 4  # the default spends most of its time clearing tables
_DICTIONARY_BYTES = 8000
_SHORTEST_MATCH = 7  # shorter runs of digits repeat by chance, and cost more as a match than as digits
_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 400
_LONGEST_SAMPLE_BYTES = 16_000
_LARGEST_ID = 2**31 - 1

_DICTIONARY_IDS = select(dictionaries.c.kind, dictionaries.c.id).where(
    dictionaries.c.rules_version == bindparam("rules_version")
)
_CONTENT = select(dictionaries.c.content).where(dictionaries.c.id == bindparam("id"))
_WITHOUT_DICTIONARY = (
    select(measurements.c.judgement)
    .where(measurements.c.kind == bindparam("kind"), measurements.c.dictionary.is_(None))
    .order_by(measurements.c.id.desc())
    .limit(_FEWEST_SAMPLES)
)


class Texts(Struct, gc=False):
    """One measurement's JSON."""

    message: bytes
    first_result: bytes  # what `judge` gave
    result: bytes  # after the review and the retrieval


class _Plain(threading.local):
    """Making a codec costs more than using it on a checkpoint, and threads cannot share one."""

    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(_LEVEL).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_plain = _Plain()


class Unpacker:
    """Unpacks rows that end with the `PACKED_COLUMNS`."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        # Kept with the connection, which one thread uses at a time.
        self._decompressors = connection.info.setdefault("decompressors", {None: zstandard.ZstdDecompressor()})

    def __call__(self, row: Any) -> Texts:
        dictionary, judgement, amendment = row[-3:]
        if dictionary not in self._decompressors:
            self._decompressors[dictionary] = zstandard.ZstdDecompressor(_dictionary(self._connection, dictionary))
        message, _, first = self._decompressors[dictionary].decompress(judgement).partition(b"\n")
        if amendment is None:
            return Texts(message, first, first)
        return Texts(message, first, zlib.decompressobj(_RAW_DEFLATE, zdict=first).decompress(amendment))


def pack_judgements(
    connection: Connection, judgements: Sequence[tuple[str, bytes, bytes]], rules_version: str
) -> list[tuple[int | None, bytes]]:
    """The id of the dictionary and the packed bytes, for each kind, message and first result."""
    texts = [(kind, b"%b\n%b" % (message, result)) for kind, message, result in judgements]
    by_kind = defaultdict(list)
    for kind, text in texts:
        by_kind[kind].append(text)
    known = {row.kind: row.id for row in connection.execute(_DICTIONARY_IDS, {"rules_version": rules_version})}
    ids = {kind: known.get(kind) or _train(connection, kind, rules_version, own) for kind, own in by_kind.items()}
    compress = {kind: _compressor(connection, dictionary).compress for kind, dictionary in ids.items()}
    return [(ids[kind], compress[kind](text)) for kind, text in texts]


def pack_amendment(first_result: bytes, result: bytes) -> bytes | None:
    """None where nothing has changed."""
    if result == first_result:
        return None
    compressor = zlib.compressobj(_LEVEL, wbits=_RAW_DEFLATE, memLevel=_DEFLATE_MEMORY_LEVEL, zdict=first_result)
    return compressor.compress(result) + compressor.flush()


def pack_checkpoint(json: bytes) -> bytes:
    return _plain.compress(json)


def unpack_checkpoint(packed: bytes) -> bytes:
    return _plain.decompress(packed)


def pack_notices(notices: Sequence[Notice]) -> bytes:
    return zstandard.compress(msgspec.msgpack.encode(notices), _QUICKEST_LEVEL)


def unpack_notices(packed: bytes) -> list[Notice]:
    return msgspec.msgpack.decode(zstandard.decompress(packed), type=list[Notice])


def _dictionary(connection: Connection, dictionary: int) -> zstandard.ZstdCompressionDict:
    content = connection.scalar(_CONTENT, {"id": dictionary})
    if content is None:
        raise zstandard.ZstdError(f"its dictionary {dictionary} is missing")
    return zstandard.ZstdCompressionDict(content)


def _compressor(connection: Connection, dictionary: int | None) -> zstandard.ZstdCompressor:
    compressors: dict[int | None, zstandard.ZstdCompressor] = connection.info.setdefault("compressors", {})
    if dictionary not in compressors:
        content = None if dictionary is None else _dictionary(connection, dictionary)
        parameters = zstandard.ZstdCompressionParameters.from_level(
            _QUICKEST_LEVEL, source_size=_DICTIONARY_BYTES, min_match=_SHORTEST_MATCH, write_dict_id=False
        )
        compressors[dictionary] = zstandard.ZstdCompressor(dict_data=content, compression_params=parameters)
    return compressors[dictionary]


def _train(connection: Connection, kind: str, rules_version: str, new_texts: list[bytes]) -> int | None:
    """Store a new dictionary and return its id, or None while there are too few samples."""
    samples = new_texts[:: len(new_texts) // _MOST_SAMPLES + 1]
    if len(samples) < _FEWEST_SAMPLES:
        samples += _stored_samples(connection, kind, rules_version)
    if len(samples) < _FEWEST_SAMPLES:
        return None
    # Giving the segment and match lengths spares the trainer a search that takes seconds.
    shortened: list[Any] = [text[:_LONGEST_SAMPLE_BYTES] for text in samples]
    content = zstandard.train_dictionary(_DICTIONARY_BYTES, shortened, k=1000, d=8, f=16, level=_LEVEL).as_bytes()
    # The id follows from the content, so what a connection has kept holds even for a database that was restored.
    dictionary = zlib.crc32(rules_version.encode() + content) % _LARGEST_ID + 1
    row = {"id": dictionary, "kind": kind, "rules_version": rules_version, "content": content}
    connection.execute(insert(dictionaries), row)
    return dictionary


def _stored_samples(connection: Connection, kind: str, rules_version: str) -> list[bytes]:
    """The latest judgements that were packed without a dictionary."""
    texts = []
    for judgement in connection.scalars(_WITHOUT_DICTIONARY, {"kind": kind}):
        with suppress(*UNREADABLE):
            texts.append(zstandard.decompress(judgement))
    of_these_rules = b'"rules_version":"%b"' % rules_version.encode()
    return [text for text in texts if of_these_rules in text]
