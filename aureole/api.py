"""The Python API: the command line's pipeline, on iterables."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from aureole.settings import load_settings, rule_flags
from processors.health.model import Episode as Episode
from processors.kinds import ANY_MESSAGE, ANY_RESULT
from streams.codec import Batch, Received, decode_message
from streams.errors import AureoleError as AureoleError
from streams.errors import BadInput as BadInput
from streams.offline.checking import check_batches
from streams.readers.files import read_batches
from streams.readers.limits import BATCH_MESSAGES

if TYPE_CHECKING:
    import pandas
    import xarray

    from processors.messages import Message as Message
    from processors.results import Result as Result
else:  # the unions, which msgspec can decode into
    Message, Result = ANY_MESSAGE, ANY_RESULT

FilePath = str | os.PathLike[str]
Messages = Iterable[Message | Mapping[str, Any]]
OnBad = Callable[[BadInput], object]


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
    judged = check_batches(
        _batches(messages), load_settings(settings, **rule_flags(profile, retrieve)), on_bad or _warn
    )
    return (result for some in judged for _, result in some)


def faults(messages: Messages, *, settings: FilePath | None = None, on_bad: OnBad | None = None) -> list[Episode]:
    """The fault episodes that the live monitor would have found, in the order raised."""
    from streams.monitor.monitor import scratch_monitor
    from streams.store.queries import episodes

    with scratch_monitor(load_settings(settings)) as monitor:
        monitor.digest(_batches(messages), on_bad or _warn)
        return episodes(monitor.store)


def to_dataframe(results: Iterable[Result], *, faults: Iterable[Episode] | None = None) -> "pandas.DataFrame":
    """One row a result. With the episodes that `faults()` gives, a column names those that touch each."""
    from streams.export import frames

    return frames.to_dataframe(results, faults=faults)


def to_dataset(
    results: Iterable[Result], *, faults: Iterable[Episode] | None = None, by_series: bool = False
) -> "xarray.Dataset":
    """The almucantars' corrected radiances: by scan and azimuth, or `by_series` by time, wavelength and azimuth."""
    from streams.export import cube, frames

    scans = frames.to_dataset(results, faults=faults)
    return cube.by_series(scans) if by_series else scans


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
