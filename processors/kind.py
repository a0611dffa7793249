"""How a kind of measurement is declared. `kinds.py` lists them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from processors.correction import Correction
from processors.curves import Figure, Plot
from processors.messages import Message
from processors.observations import Observation
from processors.reasons import ReasonCode
from processors.results import Result
from processors.rules import Rules


@dataclass(frozen=True, kw_only=True)
class Kind:
    title: str
    message: type[Message]
    result: type[Result]
    topic: str  # after the prefix, as in `aureole.sky-scans`
    reasons: Sequence[ReasonCode]
    # One result for each of this kind's messages. No result depends on the rest of the batch.
    judge: Callable[[Sequence[Any], Rules, Correction], Sequence[Result]]
    # What a day's reviewed results of this kind, in order of time, tell the diagnosis.
    observations: Callable[[Sequence[Any], Rules], Iterable[Observation]]
    # One message and its result, as the page and `plot` draw them.
    curves: Callable[[Any, Any], Sequence[Plot]]
    # The numbers that head one result, on the page and in `plot`.
    figures: Sequence[Figure] = ()
    # A solar day's results of this kind, in order of time, as the page's day view draws them.
    day_curves: Callable[[Sequence[Any]], Sequence[Plot]] | None = None
    # Revises a day's results of all kinds, at one site and in order of time, where some are of this kind.
    review: Callable[[Sequence[Result], Rules], list[Result]] | None = None
    # Its first verdict is only provisional: any measurement of the day, or just across midnight, can change it.
    needs_whole_day: bool = False
    # The slow stage: the `retrieval` of each pair of a message and its reviewed result.
    retrieve: Callable[[Sequence[tuple[Any, Any]], Rules], Sequence[object]] | None = None
    # Housekeeping measures nothing: it enters no rejection rate, and does not end a silence.
    measures: bool = True
    # Whether this correction can change a message's first verdict. It must say so if the review works in place.
    is_corrected: Callable[[Any, Correction], bool] = lambda message, correction: False
    # How long an instrument that sends only this kind may send nothing.
    silent_after_days: Callable[[Rules], int] = lambda rules: rules.health.silent_after_days
    # The calibration history rests on it, and instruments that stand side by side are compared by it.
    calibrates: bool = False
    # Given the copy that holds and another: the two as one, where the other adds to it and does not contradict it.
    join: Callable[[Any, Any], Message | None] | None = None
    # Lets a message that nobody will change share its lists with others, so that many take less memory.
    compact: Callable[[Any], None] | None = None

    @property
    def tag(self) -> str:
        """The `kind` of its messages and results."""
        return self.message.kind
