"""Sends the queued letters. Each leaves the queue only once a server has taken it."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from streams.notices.contacts import all_contacts
from streams.notices.sending import MailServerError, NotSentError, RefusedError, send
from streams.settings import Settings
from streams.store import mail
from streams.store.database import Store
from streams.store.mail import QueuedLetter

# A process that dies while it sends leaves the letter to the others after this.
_TAKEN_FOR = timedelta(minutes=5)
_LONGEST_PAUSE_S = 600
_MOST_DOUBLINGS = 16
_GIVEN_UP_AFTER = timedelta(days=30)

_LOG = logging.getLogger(__name__)


def deliver(store: Store, settings: Settings, clock: Callable[[], datetime], has_time: Callable[[], bool]) -> None:
    """Returns when all that is due has been tried."""
    may_mail = has_advanced = True
    while has_advanced:
        has_advanced = False
        for queued in mail.next_letters(store, clock()):
            is_chat = settings.notices.chat_named(queued.letter.contact) is not None
            if not has_time():
                return
            if not (is_chat or may_mail) or not mail.take(store, queued, clock() + _TAKEN_FOR):
                continue
            try:
                _send(queued, settings)
            except NotSentError as error:
                has_advanced |= isinstance(error, RefusedError)  # the contact's next letter is due now
                may_mail &= not isinstance(error, MailServerError)  # or a hung server is awaited once a contact
                _after_failure(store, settings, queued, error, clock())
            else:
                mail.remove(store, queued)
                has_advanced = True


def _send(queued: QueuedLetter, settings: Settings) -> None:
    contact = queued.letter.contact
    if contact not in all_contacts(settings):
        raise RefusedError(f"{contact} is no longer a contact")
    send(queued.letter, settings.notices, queued.queued_at)
    _LOG.info("Told %s: %s", contact, queued.letter.subject)


def _after_failure(store: Store, settings: Settings, queued: QueuedLetter, error: NotSentError, now: datetime) -> None:
    if isinstance(error, RefusedError) or now - queued.queued_at > _GIVEN_UP_AFTER:
        _LOG.error("%s; “%s” is given up", error, queued.letter.subject)
        mail.remove(store, queued)
        return
    pause_s = min(settings.notices.period_s * 2 ** min(queued.attempts, _MOST_DOUBLINGS), _LONGEST_PAUSE_S)
    _LOG.warning("%s; the notice is kept and tried again", error)
    mail.postpone(store, queued, now + timedelta(seconds=pause_s))
