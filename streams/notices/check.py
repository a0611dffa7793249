"""Checks that notices can go out, without sending one."""

from streams.notices.contacts import all_contacts, why_unreachable
from streams.notices.sending import NotSentError, chat_service, mail_session
from streams.settings import Settings


def problems(settings: Settings) -> list[str]:
    """What to change, one line each. It logs in to the mail server, and reads each chat's URL."""
    found = contact_problems(settings)
    if settings.notices.mail_server:
        try:
            with mail_session(settings.notices):
                pass
        except NotSentError as error:
            found.append(str(error))
    for chat in settings.notices.chats:
        try:
            chat_service(chat)
        except NotSentError as error:
            found.append(str(error))
    return found


def contact_problems(settings: Settings) -> list[str]:
    """The contacts that cannot be reached by these settings. Where notices are off, nothing is amiss."""
    if not settings.notices.is_on:
        return []
    if not (contacts := all_contacts(settings)):
        return ["nobody is told of faults until the register lists `contacts`"]
    return [problem for contact in contacts if (problem := why_unreachable(contact, settings.notices))]
