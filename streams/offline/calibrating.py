"""Takes the evaluated days of files to a method of calibration, one instrument after another."""

import pickle
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby
from operator import attrgetter
from tempfile import TemporaryFile

from processors.calibration import methods
from processors.calibration.methods import Calibrated, DeliveredDay
from processors.direct_sun.calibration.pairs import Sighting
from processors.direct_sun.message import DirectSun
from processors.messages import Message
from processors.rules import RULES_VERSION, RuleBook
from streams.codec import Batch
from streams.days import Complain
from streams.errors import BadInput, SettingsError
from streams.offline.evaluation import evaluated_days
from streams.settings import Settings
from streams.store.selection import Selection

_MOST_NAMES_SHOWN = 10

_Days = Iterable[tuple[str, DeliveredDay]]


def calibrate(
    batches: Iterable[Batch],
    settings: Settings,
    selection: Selection,
    complain: Complain,
    reference: str | None,
    *,
    by_sky: bool,
) -> Iterator[Calibrated]:
    """Each chosen instrument that has direct-Sun readings. With a `reference`, the method is a transfer."""
    days, book = _chosen_days(batches, settings, selection, reference, complain), settings.rules
    if reference is not None:
        found = _transfers(days, reference, book)
    else:
        calibrated = methods.by_sky if by_sky else methods.by_langley
        by_instrument = groupby(days, lambda one: one[0])
        found = (calibrated(name, (day for _, day in own), book.of(name)) for name, own in by_instrument)
    return filter(attrgetter("channels"), map(_with_rules_version, found))


def _with_rules_version(found: Calibrated) -> Calibrated:
    for channel in found.channels:
        channel.rules_version = RULES_VERSION
    return found


def _chosen_days(
    batches: Iterable[Batch], settings: Settings, selection: Selection, reference: str | None, complain: Complain
) -> _Days:
    """The register may name an instrument, so instruments are chosen only after the evaluation."""

    def is_in_time(message: Message) -> bool:
        has_begun = selection.since is None or message.time >= selection.since
        return has_begun and (selection.until is None or message.time < selection.until)

    in_time = ([one for one in batch if isinstance(one, BadInput) or is_in_time(one.message)] for batch in batches)
    named = [*selection.instruments, *([reference] if reference is not None else [])]
    seen: dict[str, None] = {}
    for day in evaluated_days(in_time, settings, complain):
        messages = day.messages
        if any(isinstance(message, DirectSun) for message in messages):
            seen[day.instrument] = None
            if not selection.instruments or day.instrument in named:
                yield day.instrument, DeliveredDay(day.date, messages, day.results, day.correction)
    for name in named:
        if name not in seen:
            others = f"; there are some of {', '.join(list(seen)[:_MOST_NAMES_SHOWN])}" if seen else ""
            raise SettingsError(f"found no direct-Sun reading of instrument {name!r}{others}")


def _transfers(days: _Days, reference: str, book: RuleBook) -> Iterator[Calibrated]:
    """The reference may come after the others, so all days wait in a scratch file."""
    offsets: dict[str, dict[date, int]] = defaultdict(dict)
    has_depths = False
    with TemporaryFile() as scratch:

        def stored(name: str, day: date) -> list[Sighting]:
            if day not in offsets[name]:
                return []
            scratch.seek(offsets[name][day])
            return list(pickle.load(scratch))

        def beside(day: date) -> list[Sighting]:
            # Without coordinates, an instrument's days are Greenwich's.
            return [one for step in (-1, 0, 1) for one in stored(reference, day + timedelta(days=step))]

        for name, day in days:
            offsets[name][day.date] = scratch.tell()
            pickle.dump(day.sightings(book.of(name)), scratch)
            if name == reference and not has_depths:
                has_depths = any(channel.aod is not None for one in day.readings for channel in one.channels)
        if not has_depths:
            raise SettingsError(
                f"the reference {reference!r} gives no optical depth; put its constants in the register"
            )
        for name in sorted(set(offsets) - {reference}):
            yield methods.by_transfer(
                name, ((stored(name, day), beside(day)) for day in offsets[name]), reference, book
            )
