"""Hands one letter to the mail server, or to a chat through Apprise."""

import logging
import os
import re
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from email import policy
from email.header import Header
from email.message import EmailMessage
from email.utils import format_datetime, formataddr
from hashlib import blake2b
from pathlib import Path
from typing import TYPE_CHECKING

from streams.errors import UnavailableError
from streams.notices.contacts import why_unreachable
from streams.notices.settings import Chat, NoticeSettings
from streams.store.mail import Letter
from streams.text import as_text

if TYPE_CHECKING:
    from apprise import Apprise

_TIMEOUT_S = 20
_FIRST_PERMANENT_CODE = 500
_SHORTEST_SECRET = 6
_REFUSES_THE_TEXT = re.compile(r"\berror=(400|413)\b")  # Apprise gives the HTTP status only in its words


class NotSentError(UnavailableError):
    """This letter did not go out, and may later."""


class MailServerError(NotSentError):
    """No mail can go out for now."""


class RefusedError(NotSentError):
    """The server will never take this letter."""


def send(letter: Letter, settings: NoticeSettings, written_at: datetime) -> None:
    """Returns once a server has taken it. No error holds a password or a chat's URL."""
    if problem := why_unreachable(letter.contact, settings):
        raise NotSentError(problem)
    if chat := settings.chat_named(letter.contact):
        _send_to_chat(letter, chat)
    else:
        _send_mail(letter, settings, written_at)


@contextmanager
def mail_session(settings: NoticeSettings) -> Iterator[smtplib.SMTP]:
    """A connection that is encrypted and logged in as the settings say."""
    host, port = settings.mail_server, settings.mail_port
    try:
        trusted = ssl.create_default_context(cafile=settings.mail_ca_file or None)
    except OSError as error:
        raise MailServerError(f"cannot use notices.mail_ca_file, {settings.mail_ca_file}: {error.strerror}") from None
    session: smtplib.SMTP | None = None
    try:
        if settings.mail_security == "tls":
            session = smtplib.SMTP_SSL(host, port, timeout=_TIMEOUT_S, context=trusted)
        else:
            session = smtplib.SMTP(host, port, timeout=_TIMEOUT_S)
        if settings.mail_security == "starttls":
            session.starttls(context=trusted)
        if settings.mail_username:
            session.login(settings.mail_username, settings.mail_password)
        session.ehlo_or_helo_if_needed()
        yield session
        with suppress(OSError):  # the mail is already taken
            session.quit()
    except smtplib.SMTPAuthenticationError:
        advice = "check notices.mail_username and $AUREOLE_MAIL_PASSWORD"
        raise MailServerError(f"the mail server {host}:{port} refuses the login: {advice}") from None
    except UnicodeError:
        raise MailServerError("the mail server's name, the user's name and the password must be ASCII") from None
    except OSError as error:
        advice = "check notices.mail_server, mail_port and mail_security"
        raise MailServerError(f"cannot use the mail server {host}:{port}: {_cause(error)}; {advice}") from None
    finally:
        if session:
            session.close()


def chat_service(chat: Chat) -> tuple["Apprise", str]:
    """Apprise, ready to send to the chat, and the chat's URL."""
    from apprise import Apprise, OverflowMode

    library_log = logging.getLogger("apprise")
    library_log.setLevel(logging.WARNING)  # it gives the reason of a failure only as a warning
    library_log.propagate = False  # its lines can hold a URL; errors are reported without it
    source = chat.url_file or f"${chat.url_variable}"
    try:
        text = as_text(Path(chat.url_file).read_bytes()) if chat.url_file else os.getenv(chat.url_variable)
    except OSError as error:
        raise NotSentError(f"cannot read {source}, for the chat {chat.name}: {error.strerror}") from None
    url, service = (text or "").strip(), Apprise()
    if not url or not service.add(url):
        raise NotSentError(f"{source} holds no URL that Apprise knows, for the chat {chat.name}")
    for target in service:
        if target.overflow_mode == OverflowMode.UPSTREAM:  # the default, which lets a chat refuse a long letter
            target.overflow_mode = OverflowMode.SPLIT
    return service, url


def _send_mail(letter: Letter, settings: NoticeSettings, written_at: datetime) -> None:
    with mail_session(settings) as session:
        try:
            session.send_message(_as_mail(letter, settings, written_at), settings.mail_from, [letter.contact])
        except smtplib.SMTPRecipientsRefused as error:
            code, words = error.recipients[letter.contact]
            raise NotSentError(f"the mail server refuses {letter.contact}: {_reply(code, words)}") from None
        except smtplib.SMTPDataError as error:
            failure = RefusedError if error.smtp_code >= _FIRST_PERMANENT_CODE else NotSentError
            raise failure(f"the mail server refuses the mail to {letter.contact}: {_cause(error)}") from None


def _as_mail(letter: Letter, settings: NoticeSettings, written_at: datetime) -> EmailMessage:
    message = EmailMessage(policy.SMTP.clone(refold_source="none"))
    message["From"] = formataddr(("Aureole", settings.mail_from))
    message["To"] = letter.contact
    message.set_raw("Subject", _encoded_subject(letter.subject))
    message["Date"] = format_datetime(written_at)
    # The same at each attempt, so that a mailbox can drop a repeat.
    name = blake2b(f"{written_at} {letter}".encode(), digest_size=16).hexdigest()
    message["Message-ID"] = f"<{name}@{settings.mail_from.partition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(letter.body, cte="quoted-printable")
    return message


def _encoded_subject(text: str) -> str:
    """A name that looks like an encoded word is encoded itself, or a mail reader would decode it."""
    is_plain = text.isascii() and "=?" not in text
    return Header(text, "us-ascii" if is_plain else "utf-8", header_name="Subject").encode()


def _send_to_chat(letter: Letter, chat: Chat) -> None:
    service, url = chat_service(chat)
    outcome = service.notify(letter.body, letter.subject, body_format="text")
    if not outcome:
        cause = "; ".join(entry.message for entry in outcome.logs()) or "no reason was given"
        failure = RefusedError if _REFUSES_THE_TEXT.search(cause) else NotSentError
        for piece in re.findall(rf"[\w.%-]{{{_SHORTEST_SECRET},}}", url):
            cause = cause.replace(piece, "…")
        raise failure(f"cannot send to the chat {chat.name}: {cause.rstrip('.')}")


def _cause(error: OSError) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        return _reply(error.smtp_code, error.smtp_error)
    return str(error.strerror or error).rstrip(".")


def _reply(code: int, words: bytes | str) -> str:
    return f"{code} {words.decode(errors='replace') if isinstance(words, bytes) else words}"
