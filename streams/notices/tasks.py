"""What there is to do about an instrument, in the words that the page, the digest and the report share."""

from typing import Literal, NamedTuple

from processors.health.fault_list import declared_fault
from processors.health.model import Episode
from processors.health.quantities import QUANTITIES
from streams.instrument_state import Caution, InstrumentState
from streams.logbook.entries import Entry
from streams.logbook.handling import described
from streams.store import queries
from streams.store.database import Store
from streams.wording import counted, days, fault_title, lowered, quantity

Group = Literal["act", "laboratory", "watch", "in_hand"]
GROUP_TITLES: dict[Group, str] = {
    "act": "Act now",
    "laboratory": "Send to the laboratory",
    "watch": "Look at the next visit",
    "in_hand": "In hand",
}


class Task(NamedTuple):
    group: Group
    title: str
    evidence: str
    remedy: str = ""
    fault: str | None = None  # whose runbook helps


def tasks_of(one: InstrumentState) -> list[Task]:
    """The most urgent first. A fault that is accepted as permanent leaves nothing to do."""
    tasks = []
    for episode, handling in one.handled_faults:
        title = fault_title(episode.fault, episode.part)
        evidence = f"{episode.summary} {timing(episode)} {described(handling)}".strip()
        if handling.needs_attention:
            tasks.append(Task("act", title, evidence, episode.remedy))
        elif handling.status != "accepted":
            tasks.append(Task("in_hand", title, evidence))
    if one.is_due_for_laboratory and one.laboratory:
        tasks.append(Task("laboratory", "New constants are needed", one.laboratory.reason))
    return tasks + _watched(one) + _comings_and_goings(one)


def _watched(one: InstrumentState) -> list[Task]:
    tasks = []
    for fault, sentence in one.watches.items():
        first_remedy = " ".join(declared_fault(fault).remedies[:1])
        tasks.append(Task("watch", f"Early sign: {lowered(fault_title(fault))}", sentence, first_remedy, fault))
    watched = {quantity.name for fault in one.watches for quantity in declared_fault(fault).quantities}
    for caution in one.cautions:
        if caution.quantity not in watched:
            tasks.append(Task("watch", QUANTITIES[caution.quantity].title, outlook(caution)))
    return tasks


def _comings_and_goings(one: InstrumentState) -> list[Task]:
    tasks = []
    if one.away and one.away.until and not one.faults:
        tasks.append(Task("in_hand", "Sent away", absence(one.away)))
    if one.never_left:
        tasks.append(lapsed(one.never_left))
    return tasks


def lapsed(sent: Entry) -> Task:
    evidence = f"It was sent away by {sent.author} on {sent.time:%Y-%m-%d}, but has gone on measuring."
    advice = "It counts as in service. Send it away again on the day that it leaves, or retract the entry."
    return Task("watch", "Sent away, but still measuring", evidence, advice)


def timing(episode: Episode) -> str:
    """When it was raised and, where that is known to be earlier, when it began."""
    raised = f"raised on {episode.raised_at:%Y-%m-%d at %H:%M} UTC"
    if episode.began_at and episode.began_at.date() < episode.raised_at.date():
        return f"It began about {episode.began_at:%Y-%m-%d}, and was {raised}."
    return f"It was {raised}."


def outlook(caution: Caution) -> str:
    level = quantity(caution.level, caution.quantity)
    if caution.days_to_limit == 0:
        return f"At {level} it is past its limit, and no fault has been raised."
    return f"It stands at {level}, and at its present trend it reaches its limit in {days(caution.days_to_limit)}."


def absence(sent: Entry) -> str:
    due = f"is due back on {sent.until:%Y-%m-%d}" if sent.until else "has no date for its return"
    return f"It was sent away by {sent.author} on {sent.time:%Y-%m-%d}, and {due}."


def catching_up_notice(store: Store) -> str | None:
    """What every view says while stored days are being worked out again."""
    work = queries.catching_up(store)
    if work is None:
        return None
    done = work.days_total - work.days_left
    return f"Catching up: {done:,} of {counted(work.days_total, 'day')} are worked out, so this may still change."
