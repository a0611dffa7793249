"""The wording of the mails and chat messages on faults. It is plain text, so that names stay text."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from processors.health.fault_list import declared_fault
from streams.instrument_state import InstrumentState
from streams.logbook.entries import Entry
from streams.logbook.handling import described
from streams.logs import printable
from streams.notices import links
from streams.notices.contacts import contacts_of
from streams.notices.news import Ended, News, Raised
from streams.notices.tasks import absence, lapsed, timing
from streams.settings import Settings
from streams.store.mail import Letter
from streams.wording import ENDING_WORDS, fault_title

_ON_ENDING = {
    "recovery": "New measurements show that the fault is gone.",
    "move": "The instrument has moved to another site. Nothing shows that it was repaired.",
    "removal": "The instrument has left service. Nothing shows that it was repaired.",
    "replacement": "Another instrument has taken its place.",
    "withdrawal": "Data that came late, or a change of the settings or the logbook, undid the fault.",
}
_MOST_SECTIONS = 50  # a longer letter would be refused by chats and read by nobody


class _Section(NamedTuple):
    heading: str
    lines: list[str]
    change: Literal["raised", "ended"] | None  # of a fault


def letters_on(news: News, settings: Settings) -> list[Letter]:
    """One letter for each contact, with all that concerns their sites."""
    sections = [(one.episode.site, _on_raised(one, settings)) for one in news.raised]
    sections += [(one.seen.site, _on_ended(one, settings)) for one in news.ended]
    sections += [(one.site.name, _on_lapsed(one, sent, settings)) for one, sent in news.lapsed]
    by_contact = defaultdict(list)
    for site, section in sections:
        for contact in contacts_of(site, settings):
            by_contact[contact].append(section)
    return [
        _letter(contact, own[start : start + _MOST_SECTIONS])
        for contact, own in by_contact.items()
        for start in range(0, len(own), _MOST_SECTIONS)
    ]


def named(one: InstrumentState, site: str) -> str:
    name = one.instrument if one.instrument == site else f"{one.instrument} at {site}"
    return f"{name} (simulated)" if one.simulated else name


def composed(contact: str, subject: str, lines: Iterable[str]) -> Letter:
    """A line break in a name is written out, so that it can start neither a header nor a paragraph."""
    return Letter(contact, printable(f"[Aureole] {subject}"), "".join(f"{printable(line)}\n" for line in lines))


def _letter(contact: str, sections: Sequence[_Section]) -> Letter:
    subject = sections[0].heading
    counts = Counter(section.change for section in sections if section.change)
    if counts.total() > 1:
        subject = f"Faults: {', '.join(f'{count} {word}' for word, count in counts.items())}. {subject}"
    lines = [line for section in sections for line in (section.heading, "", *section.lines, "", "")]
    return composed(contact, subject, lines[:-2])


def _on_raised(news: Raised, settings: Settings) -> _Section:
    episode, fault = news.episode, declared_fault(news.episode.fault)
    heading = f"{named(news.instrument, episode.site)}: {fault_title(episode.fault, episode.part)}"
    lines = [
        f"{episode.summary} {timing(episode)} {described(news.handling)}".strip(),
        "",
        absence(news.instrument.away) if news.instrument.away else f"How to check: {fault.how_to_check}",
        f"Remedy: {episode.remedy}",
        "",
        f"See and acknowledge it: {links.instrument_url(settings, episode.instrument)}",
        f"Runbook: {links.runbook_url(settings, links.alert_name(episode.fault))}",
    ]
    return _Section(f"{heading}, back again" if news.is_back else heading, lines, "raised")


def _on_ended(news: Ended, settings: Settings) -> _Section:
    sent = news.instrument.away
    how = "removal" if sent else news.how  # a new date for its return withdraws its silence
    word = "withdrawn" if how == "withdrawal" else ENDING_WORDS[how]
    heading = f"{named(news.instrument, news.seen.site)}: {fault_title(news.seen.fault, news.seen.part)}, {word}"
    lines = [_ON_ENDING[how]]
    if sent:
        lines.append(absence(sent))
    elif episode := news.episode:
        lines += [
            f"{timing(episode)} It ended on {news.at:%Y-%m-%d at %H:%M} UTC.",
            "",
            f"The evidence was: {episode.summary}",
            f"The remedy was: {episode.remedy}",
        ]
    lines += ["", f"See it: {links.instrument_url(settings, news.instrument.instrument)}"]
    return _Section(heading, lines, "ended")


def _on_lapsed(one: InstrumentState, sent: Entry, settings: Settings) -> _Section:
    task = lapsed(sent)
    lines = [task.evidence, task.remedy, "", f"See it: {links.instrument_url(settings, one.instrument)}"]
    return _Section(f"{named(one, one.site.name)}: {task.title}", lines, None)
