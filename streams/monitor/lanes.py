"""Keeps several processes diagnosing a backlog. None waits for another, and no two have the same instrument."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import groupby
from operator import attrgetter

from streams.cores import outcome_of
from streams.monitor.monitor import ARCHIVE_SLICE_S
from streams.store.saving import Judged

# Starts a slice of so many seconds on these instruments. Its outcome says whether it found work.
Start = Callable[[float, list[str]], Future[bool]]

# Slices shorten as the backlog does, so that the processes end together.
_SLICE_PER_DAY_S, _SHORTEST_SLICE_S = 0.001, 0.2
_QUICK_DAY_S = 0.005
_FEWEST_SHARES, _MOST_SLICES_AHEAD = 8, 3  # for each process

_instrument = attrgetter("instrument")


class Lanes:
    def __init__(self, start: Start, processes: int) -> None:
        self._start, self._processes = start, processes
        self._running: dict[Future[bool], list[str]] = {}
        self._passed_over: set[str] = set()  # another worker has claimed them, or their diagnosis has crashed
        self._has_worked = False
        self._result_bytes: Counter[str] = Counter()
        self._days: Counter[str] = Counter()

    def expect(self, judged: Iterable[Judged]) -> None:
        """Learn how much each instrument measures in a day, which tells how long its backlog will take."""
        for instrument, own in groupby(sorted(judged, key=_instrument), _instrument):
            days, results = zip(*map(attrgetter("day", "result"), own), strict=True)
            self._result_bytes[instrument] += sum(map(len, results))
            self._days[instrument] += len(set(days))

    def start_one(self, waiting: Mapping[str, int], budget_s: float) -> None:
        """One slice, on the longest backlog. The other instruments stay free for the next."""
        if share := next(self._shares(waiting, budget_s), None):
            self._begin(share, budget_s)

    def is_busy(self) -> bool:
        """It does not wait."""
        for future in [one for one in self._running if one.done()]:
            del self._running[future]
            outcome_of(future)
        return bool(self._running)

    def advance(self, waiting: Mapping[str, int]) -> bool:
        """Hand out slices, and wait until more are needed. False once nothing that is `waiting` can be done here."""
        budget_s = slice_s(waiting)
        shares = list(self._shares(waiting, budget_s))
        # Of few instruments, half are held back, so that the longest backlog always goes next.
        half = (len(shares) + len(self._running)) // 2
        wanted = max(self._processes, min(half, _MOST_SLICES_AHEAD * self._processes))
        for share in shares[: max(wanted - len(self._running), 0)]:
            self._begin(share, budget_s)
        if not self._running:
            may_have_changed = bool(self._passed_over) and self._has_worked
            self._passed_over, self._has_worked = set(), False
            return may_have_changed
        self._await_one()
        while len(self._running) > self._processes:
            self._await_one()
        return True

    def rest(self) -> None:
        """Drop the slices that have not begun, and wait for the others."""
        self._running = {future: share for future, share in self._running.items() if not future.cancel()}
        while self._running:
            self._await_one()
        self._passed_over.clear()

    def _shares(self, waiting: Mapping[str, int], budget_s: float) -> Iterator[list[str]]:
        """The free instruments, the longest backlog first, in groups with enough days to fill a slice."""
        taken = self._passed_over.union(*self._running.values())
        free = [name for name in waiting if name not in taken]
        enough_days = min(budget_s / _QUICK_DAY_S, sum(waiting.values()) / (_FEWEST_SHARES * self._processes))
        share, days = [], 0
        for name in sorted(free, key=lambda name: -waiting[name] * self._day_size(name)):
            share.append(name)
            days += waiting[name]
            if days >= enough_days:
                yield share
                share, days = [], 0
        if share:
            yield share

    def _day_size(self, instrument: str) -> float:
        return self._result_bytes[instrument] / self._days[instrument] if instrument in self._days else 1.0

    def _begin(self, share: list[str], budget_s: float) -> None:
        self._running[self._start(budget_s, share)] = share

    def _await_one(self) -> None:
        future = wait(self._running, return_when=FIRST_COMPLETED).done.pop()
        share = self._running.pop(future)
        if outcome_of(future):
            self._has_worked = True
        else:
            self._passed_over.update(share)


def slice_s(waiting: Mapping[str, int]) -> float:
    return min(_SHORTEST_SLICE_S + _SLICE_PER_DAY_S * sum(waiting.values()), ARCHIVE_SLICE_S)
