"""Blocks that wait on disk, for a file whose header depends on all of them."""

import pickle
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO, Any

import pyarrow as pa


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.offsets: dict[Any, list[int]] = defaultdict(list)

    def add(self, key: object, block: pa.Table) -> None:
        self.offsets[key].append(self._file.tell())
        pickle.dump(block, self._file, pickle.HIGHEST_PROTOCOL)

    def __iter__(self) -> Iterator[pa.Table]:
        """One block for each key, in their order. A column that only some of its parts have is empty in the rest."""
        for key in sorted(self.offsets):
            yield pa.concat_tables(map(self._read, self.offsets[key]), promote_options="default")

    def _read(self, offset: int) -> pa.Table:
        self._file.seek(offset)
        return pickle.load(self._file)


@contextmanager
def spooling() -> Iterator[Spool]:
    with TemporaryFile() as file:
        yield Spool(file)
