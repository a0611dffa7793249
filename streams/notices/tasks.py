"""What there is to do about an instrument, in the words that the digest and the report share."""

from typing import Literal, NamedTuple

from processors.health.fault_list import declared_fault
from processors.health.model import Ending, Episode
from processors.health.quantities import QUANTITIES
from streams.instrument_state import Caution, InstrumentState
from streams.logbook.handling import described

Group = Literal["act", "watch", "in_hand"]
GROUP_TITLES: dict[Group, str] = {"act": "Act now", "watch": "Look at the next visit", "in_hand": "In hand"}
ENDING_WORDS: dict[Ending, str] = {
    "recovery": "cleared",
    "move": "ended by a move",
    "removal": "ended by a removal",
    "replacement": "ended by a replacement",
}


class Task(NamedTuple):
    group: Group
    title: str
    evidence: str
    remedy: str = ""


def fault_title(fault: str, part: str = "") -> str:
    title = declared_fault(fault).title
    return f"{title} ({part})" if part else title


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
    for fault, sentence in one.watches.items():
        first_remedy = " ".join(declared_fault(fault).remedies[:1])
        tasks.append(Task("watch", f"Early sign: {_lowered(fault_title(fault))}", sentence, first_remedy))
    watched = {quantity.name for fault in one.watches for quantity in declared_fault(fault).quantities}
    for caution in one.cautions:
        if caution.quantity not in watched:
            tasks.append(Task("watch", QUANTITIES[caution.quantity].title, _outlook(caution)))
    if one.away and one.away.until and not one.faults:
        dates = f"It left on {one.away.time:%Y-%m-%d}, and is due back on {one.away.until:%Y-%m-%d}."
        tasks.append(Task("in_hand", "Sent away", dates))
    return tasks


def timing(episode: Episode) -> str:
    """When it was raised and, where that is known to be earlier, when it began."""
    raised = f"raised on {episode.raised_at:%Y-%m-%d at %H:%M} UTC"
    if episode.began_at and episode.began_at.date() < episode.raised_at.date():
        return f"It began about {episode.began_at:%Y-%m-%d}, and was {raised}."
    return f"It was {raised}."


def _outlook(caution: Caution) -> str:
    unit = QUANTITIES[caution.quantity].unit
    level = f"{caution.level:.1%}" if unit == "%" else f"{caution.level:.3g} {unit}".strip().replace(" °", "°")
    if caution.days_to_limit == 0:
        return f"At {level} it is past its limit, and no fault has been raised."
    days = max(round(caution.days_to_limit), 1)
    return (
        f"It stands at {level}, and at its present trend it reaches its limit in about {days} day{'s' * (days != 1)}."
    )


def _lowered(title: str) -> str:
    return title[:1].lower() + title[1:]
