"""`aureole notify`."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from aureole.cli import options
from aureole.cli.terminal import say

if TYPE_CHECKING:
    from streams.settings import Settings
    from streams.store.mail import Letter

app = typer.Typer(help="Mail and chat to the register's contacts.", no_args_is_help=True)

Contacts = Annotated[
    list[str] | None,
    typer.Option("--to", metavar="CONTACT", help="Only this contact of the register; may be repeated."),
]


@app.command()
def trial(to: Contacts = None, settings_file: options.SettingsFile = None) -> None:
    """Send a trial message to each contact."""
    from aureole.settings import load_settings
    from streams.notices import links
    from streams.notices.letters import composed

    settings = load_settings(settings_file)
    lines = [
        "This is a trial. Aureole will tell you here when a fault is raised or ends.",
        "",
        f"The network: {links.page_url(settings)}/",
    ]
    _send_now([composed(contact, "Trial message", lines) for contact in _chosen(to, settings)], settings)


@app.command()
def digest(
    to: Contacts = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the digests, and send nothing.")] = False,
    database: options.Database = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Send each contact a digest now, beside the regular ones."""
    from aureole.settings import load_settings
    from streams.instrument_state import instrument_states
    from streams.monitor.stored_rules import with_stored_rules
    from streams.notices.digest import digests
    from streams.store import queries
    from streams.store.database import Store

    settings, now = load_settings(settings_file, store={"database": database}), datetime.now(UTC)
    with Store(settings.store.database, create=False) as store:
        settings = with_stored_rules(settings, store)
        chosen = _chosen(to, settings)
        states = instrument_states(store, settings, queries.instruments(store, with_sky_map=False), now)
        letters = [letter for letter in digests(store, settings, states, now) if letter.contact in chosen]
    if not letters:
        say("There is no digest, since no contact has a live instrument.")
    elif dry_run:
        print("\n".join(f"To: {letter.contact}\nSubject: {letter.subject}\n\n{letter.body}" for letter in letters))
    else:
        _send_now(letters, settings)


def _chosen(asked: list[str] | None, settings: "Settings") -> list[str]:
    from streams.errors import SettingsError
    from streams.notices.contacts import all_contacts

    listed = all_contacts(settings)
    if not settings.notices.is_on:
        raise SettingsError("notices are off: set notices.mail_server or notices.chats")
    if not listed:
        raise SettingsError("there is nobody to tell: list `contacts` in the register")
    for contact in asked or []:
        if contact not in listed:
            raise SettingsError(f"{contact!r} is not among the register's contacts: {', '.join(listed)}")
    return asked or listed


def _send_now(letters: list["Letter"], settings: "Settings") -> None:
    """Tries them all, and exits 1 if any did not go out."""
    from streams.notices.sending import NotSentError, send

    has_failed = False
    for letter in letters:
        try:
            send(letter, settings.notices, datetime.now(UTC))
        except NotSentError as error:
            say(f"Not sent to {letter.contact}: {error}")
            has_failed = True
        else:
            say(f"Sent to {letter.contact}.")
    if has_failed:
        raise typer.Exit(1)
