"""While one process collects the input, the others judge the days that seem complete.

That is only a guess. A day that gets another message is judged again, so the outcome is the same without it.
"""

from concurrent.futures import Future
from functools import partial

from processors.rules import RuleBook
from streams.cores import Cores, outcome_of
from streams.errors import BadInput
from streams.offline import days
from streams.offline.spool import EarlyDays, Spool

_Outcome = tuple[list[tuple[int, bytes]], list[BadInput]]


class HeadStart:
    def __init__(self, spool: Spool, cores: Cores, book: RuleBook, idle_processes: int, task_messages: int) -> None:
        self._spool, self._cores, self._judge = spool, cores, partial(days.judge_days, book)
        self._idle_processes, self._task_messages = idle_processes, task_messages
        self._running: dict[Future[_Outcome], EarlyDays] = {}

    def advance(self) -> None:
        """It does not wait. The processes must have been started."""
        for future in [one for one in self._running if one.done()]:
            self._keep(future)
        while len(self._running) < self._idle_processes and (early := self._spool.early_days(self._task_messages)):
            self._running[self._cores.submit(self._judge, early.held)] = early

    def finish(self) -> None:
        for future in list(self._running):
            self._keep(future)

    def _keep(self, future: Future[_Outcome]) -> None:
        early, (results, crashes) = self._running.pop(future), outcome_of(future)
        if not crashes:  # these are told in their turn, when their days are judged again
            self._spool.keep_early(early, results)
