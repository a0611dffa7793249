"""The mail server, the chats, and when the digest goes out."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from processors.messages import Name
from processors.section import Section

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]

_MAIL_ADDRESS = re.compile(r"[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9.-]+")


def is_mail_address(text: str) -> bool:
    """Whether it is one bare address, such as anna@example.org."""
    return _MAIL_ADDRESS.fullmatch(text) is not None


class Chat(Section, frozen=True):
    """A chat's URL holds its token, so it stays out of the settings file."""

    name: Annotated[Name, Meta(description="What the register's `contacts` call it.")]
    url_variable: Annotated[str, Meta(description="The environment variable that holds its Apprise URL.")] = ""
    url_file: Annotated[str, Meta(description="Or the file that holds it.")] = ""

    def __post_init__(self) -> None:
        if bool(self.url_variable) == bool(self.url_file):
            raise ValueError("give either `url_variable` or `url_file`")
        if "://" in self.url_variable + self.url_file:
            raise ValueError("give the name of the variable or file that holds the URL, and not the URL")


class NoticeSettings(Section, frozen=True):
    mail_server: Annotated[str, Meta(description="The SMTP server's host. Without it no mail is sent.")] = ""
    mail_port: Annotated[int, Meta(ge=1, le=65535, description="Its port.")] = 587
    mail_security: Annotated[
        Literal["starttls", "tls", "none"], Meta(description="How the connection is encrypted.")
    ] = "starttls"
    mail_ca_file: Annotated[str, Meta(description="PEM authorities to trust, instead of the system's.")] = ""
    mail_from: Annotated[str, Meta(description="The address that mail comes from.")] = ""
    mail_username: Annotated[str, Meta(description="Who logs in; empty for no login.")] = ""
    mail_password: Annotated[str, Meta(description="Better given as `$AUREOLE_MAIL_PASSWORD`.")] = ""
    chats: Annotated[tuple[Chat, ...], Meta(description="The chats that `contacts` may name.")] = ()
    digest: Annotated[
        Literal["weekly", "daily", "never"], Meta(description="How often each contact gets a summary.")
    ] = "weekly"
    digest_weekday: Annotated[Weekday, Meta(description="The day of the weekly digest.")] = "monday"
    digest_hour: Annotated[int, Meta(ge=0, le=23, description="The digest's hour, in UTC.")] = 6
    period_s: Annotated[
        float, Meta(ge=0.1, le=3600, description="How often the monitor looks for something to tell.")
    ] = 15.0

    def __post_init__(self) -> None:
        if self.mail_server and not is_mail_address(self.mail_from):
            raise ValueError("`mail_server` needs `mail_from`, as a bare address such as aureole@example.org")
        if re.search(r"[/@\s]|^[^:]*:\d+$", self.mail_server):
            raise ValueError("write `mail_server` as a bare host name, and its port as `mail_port`")
        if len({chat.name for chat in self.chats}) < len(self.chats):
            raise ValueError("two chats have the same name")

    def __repr__(self) -> str:
        """Without the password."""
        shown = (f"{name}={getattr(self, name)!r}" for name in self.__struct_fields__ if name != "mail_password")
        return f"NoticeSettings({', '.join(shown)})"

    @property
    def is_on(self) -> bool:
        return bool(self.mail_server or self.chats)

    def chat_named(self, name: str) -> Chat | None:
        return next((chat for chat in self.chats if chat.name == name), None)
