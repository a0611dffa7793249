"""Gathers from files what a calibration needs: direct-Sun readings, and the sweeps that give the field of view."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from processors.direct_sun.calibration.sightings import Sighting, sightings
from processors.messages import Message
from streams.codec import Batch
from streams.errors import BadInput, SettingsError
from streams.offline.checking import check_batches
from streams.settings import Settings

_KINDS = ("direct_sun", "cross", "matrix")
_MOST_NAMES_SHOWN = 10


class Selection(NamedTuple):
    instruments: Sequence[str]  # none means all
    since: datetime | None
    until: datetime | None
    reference: str | None

    def is_in_time(self, message: Message) -> bool:
        has_begun = self.since is None or message.time >= self.since
        return has_begun and (self.until is None or message.time < self.until)

    def has_instrument(self, name: str) -> bool:
        return not self.instruments or name in (*self.instruments, self.reference)


def gather(
    batches: Iterable[Batch], settings: Settings, selection: Selection, complain: Callable[[BadInput], None]
) -> dict[str, list[Sighting]]:
    """The screened readings of each chosen instrument. The register may name an instrument, so it is chosen last."""

    def wanted(batch: Batch) -> Batch:
        return [
            one
            for one in batch
            if isinstance(one, BadInput) or (one.message.kind in _KINDS and selection.is_in_time(one.message))
        ]

    seen, chosen = set(), []
    for judged in check_batches(map(wanted, batches), settings, complain):
        seen |= {message.instrument for message, _ in judged if message.kind == "direct_sun"}
        chosen += [(message, result) for message, result in judged if selection.has_instrument(message.instrument)]
    found = sightings(chosen, settings.rules)
    _require(selection, found, sorted(seen))
    return found


def _require(selection: Selection, found: Mapping[str, Sequence[Sighting]], seen: Sequence[str]) -> None:
    for name in (*selection.instruments, selection.reference):
        if name is not None and name not in found:
            others = f"; there are some of {', '.join(seen[:_MOST_NAMES_SHOWN])}" if seen else ""
            raise SettingsError(f"found no direct-Sun reading of instrument {name!r}{others}")
    if selection.reference is None:
        return
    if all(channel.aod is None for one in found[selection.reference] for channel in one.reading.channels):
        raise SettingsError(
            f"the reference {selection.reference!r} gives no optical depth; put its constants in the settings"
        )
