"""The Python API: the command line's pipeline on iterables, and the monitor's database."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import date, datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypedDict, Unpack

import msgspec

from aureole.settings import load_settings, rule_flags
from processors.almucantar.result import AlmucantarResult
from processors.direct_sun.result import DirectSunResult
from processors.health.model import Episode as Episode
from processors.kinds import ANY_MESSAGE, ANY_RESULT
from processors.messages import in_utc
from streams.codec import Batch, Received, decode_message
from streams.errors import AureoleError as AureoleError
from streams.errors import BadInput as BadInput
from streams.offline.evaluation import checked, evaluated
from streams.offline.lines import results_in
from streams.readers.files import read_batches
from streams.readers.limits import BATCH_MESSAGES
from streams.store.selection import Selection

if TYPE_CHECKING:
    import pandas
    import xarray

    from processors.messages import Message as Message
    from processors.results import Result as Result
    from streams.export.exporting import AnyTable
    from streams.export.records import Source
else:  # the unions, which msgspec can decode into
    Message, Result = ANY_MESSAGE, ANY_RESULT

FilePath = str | os.PathLike[str]
Messages = Iterable[Message | Mapping[str, Any]]
Moment = str | date  # in UTC, unless it names a zone
OnBad = Callable[[BadInput], Any]


class BadInputWarning(UserWarning):
    """A file, row or message was skipped. Pass `on_bad` to get each as a `BadInput` instead."""


def read(*paths: FilePath, on_bad: OnBad | None = None) -> Iterator[Message]:
    """The messages in files or folders, read as they are consumed."""
    for batch in read_batches([Path(path) for path in paths]):
        for item in batch:
            if isinstance(item, BadInput):
                (on_bad or _warn)(item)
            else:
                yield item.message


def check(
    messages: Messages,
    *,
    profile: str | None = None,
    retrieve: bool = False,
    settings: FilePath | None = None,
    on_bad: OnBad | None = None,
) -> Iterator[Result]:
    """One result a measurement, in input order. A message may be a dict with the fields of its JSON."""
    batches, loaded = _batches(messages), load_settings(settings, **rule_flags(profile, retrieve))

    def results() -> Iterator[Result]:
        with closing(checked(batches, loaded, on_bad or _warn)) as texts:
            yield from results_in(texts)

    return results()


def faults(messages: Messages, *, settings: FilePath | None = None, on_bad: OnBad | None = None) -> list[Episode]:
    """The fault episodes that the live monitor would have found, in the order raised."""
    with evaluated(_batches(messages), load_settings(settings), on_bad or _warn) as done:
        return done.episodes


def to_dataframe(
    results: Iterable[Result], table: str = "results", *, faults: Iterable[Episode] | None = None
) -> "pandas.DataFrame":
    """A table of `aureole export`. With the episodes that `faults()` gives, a column names those that touch a row."""
    from streams.export import exporting

    return exporting.dataframe(exporting.table_named(table), exporting.from_memory(results, faults))


def to_dataset(
    results: Iterable[Result],
    table: str | None = None,
    *,
    faults: Iterable[Episode] | None = None,
    by_series: bool = False,
) -> "xarray.Dataset":
    """A table as its netCDF file holds it. By default `radiances`, or `depths` where there is no almucantar."""
    from streams.export import exporting

    results = list(results)
    types = set(map(type, results))
    has_only_depths = DirectSunResult in types and AlmucantarResult not in types
    name = table or ("depths" if has_only_depths else "radiances")
    return exporting.dataset(exporting.table_named(name), exporting.from_memory(results, faults), by_series)


class Filters(TypedDict, total=False):
    instrument: str | Sequence[str]
    site: str
    since: Moment
    until: Moment  # excluded
    kind: str
    verdict: str


class Database:
    """The monitor's database, for reading. The monitor may run meanwhile."""

    def __init__(self, database: FilePath | None = None, *, settings: FilePath | None = None) -> None:
        from streams.store.database import Store

        self._settings = load_settings(settings, store={"database": database and os.fspath(database)})
        self._store = Store(self._settings.store.database, create=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._store.close()

    def results(self, **filters: Unpack[Filters]) -> Iterator[Result]:
        """By instrument, then time, read as they are consumed."""
        _, source = self._read("results", filters)
        return filter(source.keeps, source.records)  # None keeps all

    def faults(self, **filters: Unpack[Filters]) -> list[Episode]:
        """The episodes that lasted at some time in the range, in the order raised."""
        _, source = self._read("faults", filters)
        return list(source.records)

    def to_dataframe(self, table: str = "depths", **filters: Unpack[Filters]) -> "pandas.DataFrame":
        from streams.export import exporting

        return exporting.dataframe(*self._read(table, filters))

    def to_dataset(
        self, table: str = "depths", *, by_series: bool = False, **filters: Unpack[Filters]
    ) -> "xarray.Dataset":
        from streams.export import exporting

        return exporting.dataset(*self._read(table, filters), by_series)

    def _read(self, name: str, filters: Filters) -> "tuple[AnyTable, Source]":
        from streams.export import exporting

        chosen = _selection(**filters)
        table = exporting.table_named(name, chosen)
        source = exporting.from_store(table, self._store, self._settings, chosen)
        if source.caveat:
            warnings.warn(source.caveat, stacklevel=3)
        return table, source


def _selection(
    instrument: str | Sequence[str] = (), since: Moment | None = None, until: Moment | None = None, **others: str
) -> Selection:
    if unknown := others.keys() - Filters.__annotations__.keys():
        raise TypeError(f"there is no filter {unknown.pop()!r}: choose from {', '.join(Filters.__annotations__)}")
    names = [instrument] if isinstance(instrument, str | int) else instrument
    chosen = Selection(instruments=list(map(str, names)), since=_moment(since), until=_moment(until))
    return msgspec.structs.replace(chosen, **others)


def _moment(given: Moment | None) -> datetime | None:
    try:
        return None if given is None else in_utc(datetime.fromisoformat(str(given)))
    except ValueError:
        raise AureoleError(f"{given!r} is no time like 2025-04-01 or 2025-04-01T12:00") from None


def _warn(bad: BadInput) -> None:
    warnings.warn(str(bad), BadInputWarning, stacklevel=3)


def _batches(messages: Messages) -> Iterator[Batch]:
    if isinstance(messages, str | os.PathLike):
        raise AureoleError(f"expected messages, not a path: pass aureole.read({str(messages)!r})")
    items = (_received(message, f"message {number}") for number, message in enumerate(messages, 1))
    return iter(lambda: list(islice(items, BATCH_MESSAGES)), [])


def _received(message: object, origin: str) -> Received | BadInput:
    if isinstance(message, Message):
        return Received(origin, message)
    try:
        return decode_message(json.dumps(message, default=_plain).encode(), origin)
    except (TypeError, ValueError) as error:
        return BadInput(origin, str(error))


def _plain(value: Any) -> object:
    """Scientists' messages hold NumPy arrays and pandas' times."""
    if getattr(getattr(value, "dtype", None), "kind", None) == "M":  # NumPy lists nanoseconds as bare numbers
        value = value.astype("datetime64[us]")
    if isinstance(value, datetime):
        return datetime.isoformat(value)
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else msgspec.to_builtins(value)
