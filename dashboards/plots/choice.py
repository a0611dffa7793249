"""Which of many measurements or deployments to draw: the nearest in time, else the latest."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

from msgspec import Struct
from msgspec.structs import replace

from processors.channels import same_channel
from processors.kinds import KINDS
from processors.messages import Message
from processors.results import Result
from streams.errors import AureoleError
from streams.store import queries
from streams.store.database import Store
from streams.store.records import Deployment, key_of_measured

_END_OF_TIME = datetime(9999, 1, 1, tzinfo=UTC)
_LISTED_NAMES = 10


class Choice(Struct, frozen=True, kw_only=True):
    """What is None matches anything."""

    instrument: str | None = None
    kind: str | None = None
    verdict: str | None = None
    wavelength_nm: float | None = None
    time: datetime | None = None

    def matches(self, result: Result) -> bool:
        wavelength_nm = result.wavelength_nm or 0.0
        return (
            self.instrument in (None, result.instrument)
            and self.kind in (None, result.kind)
            and self.verdict in (None, result.verdict)
            and (self.wavelength_nm is None or same_channel(self.wavelength_nm, wavelength_nm))
        )

    def distance(self, result: Result) -> tuple[bool, bool, timedelta]:
        """Scans come first, as direct-Sun readings and housekeeping are so many that they would hide them."""
        is_housekeeping = not KINDS[result.kind].measures
        return is_housekeeping, result.wavelength_nm is None, abs(result.time - (self.time or _END_OF_TIME))


def nearest(judged: Iterable[tuple[Message, Result]], choice: Choice) -> tuple[Message, Result]:
    matching = (pair for pair in judged if choice.matches(pair[1]))
    found = min(matching, key=lambda pair: choice.distance(pair[1]), default=None)
    if found is None:
        raise AureoleError("no measurement matches, so there is nothing to draw")
    return found


def stored_candidates(store: Store, choice: Choice) -> Iterator[tuple[Message, Result]]:
    """Of each instrument and kind, the matches just before and after the time, so that no history is read whole."""
    for one in queries.instruments(store, [choice.instrument] if choice.instrument else ()):
        for kind in one.tally.verdicts:
            if choice.kind in (None, kind):
                own = queries.Selection(instruments=[one.instrument], kind=kind, verdict=choice.verdict)
                yield from _beside(store, own, choice)


def _beside(store: Store, own: queries.Selection, choice: Choice) -> Iterator[tuple[Message, Result]]:
    moment = choice.time or _END_OF_TIME
    for selection, backward in ((replace(own, until=moment), True), (replace(own, since=moment), False)):
        result = next(filter(choice.matches, queries.results(store, selection, newest_first=backward)), None)
        if result and (pair := queries.measurement(store, key_of_measured(result))):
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
