"""Who is told. Addresses come from the register alone, and never from a data file or the logbook."""

from streams.notices.settings import NoticeSettings, is_mail_address
from streams.settings import Settings


def contacts_of(site: str, settings: Settings) -> list[str]:
    """Those of a site's contacts, and the network's, that the settings give a way to reach."""
    listed = settings.rules.network.register.contacts_of(site)
    return [contact for contact in listed if why_unreachable(contact, settings.notices) is None]


def all_contacts(settings: Settings) -> list[str]:
    register = settings.rules.network.register
    of_sites = [contact for site in register.sites for contact in site.contacts]
    return list(dict.fromkeys([*register.contacts, *of_sites]))


def why_unreachable(contact: str, settings: NoticeSettings) -> str | None:
    if settings.chat_named(contact):
        return None
    if not is_mail_address(contact):
        return f"the contact {contact!r} is neither a bare mail address nor the name of one of `notices.chats`"
    if not settings.mail_server:
        return f"the contact {contact} gets no mail until `notices.mail_server` is set"
    return None
