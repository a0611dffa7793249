"""Gathers from files what a calibration needs: direct-Sun readings, and the sweeps that give the field of view."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from typing import NamedTuple

from processors.direct_sun.calibration.network import calibrate
from processors.direct_sun.calibration.result import Calibration
from processors.direct_sun.message import DirectSun
from processors.direct_sun.result import DirectSunResult
from processors.messages import Message
from processors.pointing.message import Cross, Matrix
from processors.results import Result
from processors.rules import RuleBook
from streams.codec import Batch
from streams.errors import BadInput, SettingsError
from streams.offline.checking import check_batches

_MOST_NAMES_SHOWN = 10


class Selection(NamedTuple):
    instruments: Sequence[str]  # none means all
    since: datetime | None
    until: datetime | None
    reference: str | None

    def holds(self, message: Message) -> bool:
        return (
            isinstance(message, DirectSun | Cross | Matrix)
            and (not self.instruments or message.instrument in (*self.instruments, self.reference))
            and (self.since is None or message.time >= self.since)
            and (self.until is None or message.time < self.until)
        )


def calibrate_batches(
    batches: Iterable[Batch], book: RuleBook, selection: Selection, complain: Callable[[BadInput], None]
) -> list[Calibration]:
    chosen = ([one for one in batch if isinstance(one, BadInput) or selection.holds(one.message)] for batch in batches)
    days: dict[str, dict[tuple[date, str], list[Result]]] = defaultdict(lambda: defaultdict(list))
    has_depth: dict[str, bool] = {}  # of each instrument with direct-Sun readings
    for judged in check_batches(chosen, book, complain, expects_direct_sun=True):
        for message, result in judged:
            days[message.instrument][message.solar_day, message.site.name].append(result)
            if isinstance(result, DirectSunResult) and not has_depth.get(result.instrument):
                has_depth[result.instrument] = any(channel.aod is not None for channel in result.channels)
    _require(selection, has_depth)
    return calibrate({name: days[name] for name in has_depth}, book, selection.reference)


def _require(selection: Selection, has_depth: dict[str, bool]) -> None:
    for name in (*selection.instruments, selection.reference):
        if name is not None and name not in has_depth:
            others = f"; there are some of {', '.join(sorted(has_depth)[:_MOST_NAMES_SHOWN])}" if has_depth else ""
            raise SettingsError(f"found no direct-Sun reading of instrument {name!r}{others}")
    if selection.reference is not None and not has_depth[selection.reference]:
        raise SettingsError(
            f"the reference {selection.reference!r} gives no optical depth; put its constants in the settings"
        )
