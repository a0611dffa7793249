"""The digest: what each contact's instruments need, once a week or once a day."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import get_args

from processors.health.model import Episode
from streams.instrument_state import STATE_TITLES, STATES, InstrumentState, worst_first
from streams.notices import links
from streams.notices.contacts import contacts_of
from streams.notices.letters import composed, named
from streams.notices.settings import NoticeSettings, Weekday
from streams.notices.tasks import GROUP_TITLES, catching_up_notice, tasks_of
from streams.settings import Settings
from streams.store import mail, queries
from streams.store.database import Store
from streams.store.mail import Letter
from streams.wording import fault_title

_MOST_TASKS = 50  # in each group; the page has the rest


def last_due_at(settings: NoticeSettings, now: datetime) -> datetime:
    """The latest moment, up to `now`, at which a digest was to go out."""
    due_at = now.replace(hour=settings.digest_hour, minute=0, second=0, microsecond=0)
    if settings.digest != "daily":
        due_at -= timedelta(days=(due_at.weekday() - get_args(Weekday).index(settings.digest_weekday)) % 7)
    return due_at if due_at <= now else due_at - _period(settings)


def digests(store: Store, settings: Settings, states: Sequence[InstrumentState], now: datetime) -> list[Letter]:
    """A letter for each contact who has a live instrument."""
    live = mail.live_since(store)
    by_contact = defaultdict(list)
    for one in sorted(states, key=worst_first):
        if one.instrument in live or one.is_up_to_date(now) or one.away:
            for contact in contacts_of(one.site.name, settings):
                by_contact[contact].append(one)
    lasting = queries.episodes(store, queries.Selection(since=now - _period(settings.notices)))
    cleared = [episode for episode in lasting if episode.ended_by == "recovery"]
    notice = catching_up_notice(store)
    return [_digest(contact, own, cleared, notice, settings, now) for contact, own in by_contact.items()]


def _period(settings: NoticeSettings) -> timedelta:
    return timedelta(days=1 if settings.digest == "daily" else 7)


def _digest(
    contact: str,
    own: Sequence[InstrumentState],
    cleared: Sequence[Episode],
    notice: str | None,
    settings: Settings,
    now: datetime,
) -> Letter:
    counts = Counter(one.state for one in own)
    overview = ", ".join(f"{STATE_TITLES[state].lower()} {counts[state]}" for state in STATES if counts[state])
    lines = [
        f"Your instruments on {now:%Y-%m-%d at %H:%M} UTC: {overview}.",
        *([notice] if notice else []),
        *_task_lines(own, settings),
        *_cleared_lines(own, cleared),
        "",
        f"The network: {links.page_url(settings)}/",
    ]
    return composed(contact, f"Digest of {now:%Y-%m-%d}: {counts['faulty']} of {len(own)} faulty", lines)


def _task_lines(own: Sequence[InstrumentState], settings: Settings) -> Iterator[str]:
    tasks = [(one, task) for one in own for task in tasks_of(one)]
    for group, title in GROUP_TITLES.items():
        in_group = [(one, task) for one, task in tasks if task.group == group]
        if in_group:
            yield from ("", title.upper())
        for one, task in in_group[:_MOST_TASKS]:
            yield from ("", f"{named(one, one.site.name)}: {task.title}", f"  {task.evidence}")
            if task.remedy:
                yield f"  Remedy: {task.remedy}"
            yield f"  {links.instrument_url(settings, one.instrument)}"
        if len(in_group) > _MOST_TASKS:
            yield from ("", f"The page lists {len(in_group) - _MOST_TASKS} more.")


def _cleared_lines(own: Sequence[InstrumentState], cleared: Sequence[Episode]) -> Iterator[str]:
    by_name = {one.instrument: one for one in own}
    theirs = [episode for episode in cleared if episode.instrument in by_name]
    if theirs:
        yield from ("", "CLEARED SINCE THE LAST DIGEST", "")
    for episode in theirs:
        who = named(by_name[episode.instrument], episode.site)
        yield f"{who}: {fault_title(episode.fault, episode.part)}, on {episode.cleared_at:%Y-%m-%d}"
