"""Which of many measurements or deployments to draw: the nearest in time, else the latest."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice

from msgspec import Struct
from msgspec.structs import replace

from processors.messages import Message
from processors.results import Result
from streams.errors import AureoleError
from streams.store import queries
from streams.store.database import Store
from streams.store.records import Deployment, identity

_END_OF_TIME = datetime(9999, 1, 1, tzinfo=UTC)
_SAME_CHANNEL = 0.02  # a filter lies this near its nominal wavelength
_LISTED_NAMES = 10


class Choice(Struct, frozen=True, kw_only=True):
    """What is None matches anything."""

    instrument: str | None = None
    kind: str | None = None
    verdict: str | None = None
    wavelength_nm: float | None = None
    time: datetime | None = None

    def matches(self, result: Result) -> bool:
        if result.wavelength_nm is None:  # a direct-Sun reading, which has no figure
            return False
        return (
            self.instrument in (None, result.instrument)
            and self.kind in (None, result.kind)
            and self.verdict in (None, result.verdict)
            and (self.wavelength_nm is None or abs(self.wavelength_nm / result.wavelength_nm - 1) <= _SAME_CHANNEL)
        )


def nearest(judged: Iterable[tuple[Message, Result]], choice: Choice) -> tuple[Message, Result]:
    matching = (pair for pair in judged if choice.matches(pair[1]))
    found = min(matching, key=lambda pair: abs(pair[1].time - (choice.time or _END_OF_TIME)), default=None)
    if found is None:
        raise AureoleError("no scan, cross or matrix matches, so there is nothing to draw")
    return found


def stored_candidates(store: Store, choice: Choice) -> Iterator[tuple[Message, Result]]:
    """Each instrument's matches just before and after the time, so that no history is read whole."""
    moment = choice.time or _END_OF_TIME
    for one in queries.instruments(store, [choice.instrument] if choice.instrument else ()):
        own = queries.Selection(instruments=[one.instrument], kind=choice.kind, verdict=choice.verdict)
        for selection, backward in ((replace(own, until=moment), True), (replace(own, since=moment), False)):
            matching = filter(choice.matches, queries.results(store, selection, newest_first=backward))
            for result in islice(matching, 1):
                if pair := queries.measurement(store, identity(result)):
                    yield pair


def deployment(store: Store, choice: Choice) -> tuple[str, Deployment]:
    """The chosen or only instrument, and the last of its deployments to begin by the time."""
    names = [one.instrument for one in queries.instruments(store)]
    if not names:
        raise AureoleError("there are no measurements, so there is nothing to draw")
    name = choice.instrument or (names[0] if len(names) == 1 else None)
    if name is None or name not in names:
        listed = ", ".join(names[:_LISTED_NAMES]) + ", …" * (len(names) > _LISTED_NAMES)
        raise AureoleError(f"give --instrument one of these: {listed}")
    stays = queries.deployments(store, name)
    begun = [stay for stay in stays if stay.first_day <= (choice.time or _END_OF_TIME).date()]
    return name, begun[-1] if begun else stays[0]
