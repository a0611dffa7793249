"""`aureole logbook`, and its commands that write an entry."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from aureole.cli.logbook_reading import export, list_entries, opened, restore
from aureole.cli.options import Database, SettingsFile
from aureole.cli.terminal import moment, say

app = typer.Typer(help="What was done to the instruments, and decided about their faults.", no_args_is_help=True)
app.command("list")(list_entries)
app.command()(export)
app.command()(restore)

Instrument = Annotated[str, Argument(help="The instrument's number or name.")]
Text = Annotated[str, Argument(help="What was seen, done or decided.", show_default=False)]
Author = Annotated[str | None, Option(metavar="NAME", help="Who writes; your login name by default.")]
At = Annotated[str | None, Option(metavar="TIME", help="When it happened (ISO 8601, UTC); now by default.")]
Fault = Annotated[str | None, Option(metavar="NAME", help="Only this fault, such as robot.")]
Part = Annotated[str | None, Option(metavar="NAME", help="Only this part of the fault, such as the channel 870.")]
_UNTIL = Option(metavar="TIME", help="When the fault comes back (ISO 8601, UTC).")


@app.command()
def note(
    instrument: Instrument,
    text: Text,
    at: At = None,
    author: Author = None,
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Write something down. It changes nothing in the diagnosis."""
    write(settings_file, database, author, action="note", instrument=instrument, text=text, time=moment(at, "--at"))


@app.command()
def repair(
    instrument: Instrument,
    text: Text,
    at: At = None,
    author: Author = None,
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Record a repair or a cleaning. The drift starts afresh, and new data decide whether a fault clears."""
    write(settings_file, database, author, action="repair", instrument=instrument, text=text, time=moment(at, "--at"))


@app.command()
def acknowledge(
    instrument: Instrument,
    text: Text = "",
    fault: Fault = None,
    part: Part = None,
    until: Annotated[str | None, _UNTIL] = None,
    author: Author = None,
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Say that the open faults are known. They stop paging unless they get worse."""
    about = {"instrument": instrument, "text": text, "fault": fault, "part": part}
    write(settings_file, database, author, action="acknowledge", until=moment(until, "--until"), **about)


@app.command()
def assign(
    instrument: Instrument,
    to: Annotated[str, Option(metavar="NAME", help="Who will see to it.")],
    text: Text = "",
    fault: Fault = None,
    part: Part = None,
    author: Author = None,
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Name who will see to the open faults. They go on paging until they are acknowledged."""
    about = {"instrument": instrument, "text": text, "fault": fault, "part": part}
    write(settings_file, database, author, action="assign", assignee=to, **about)


@app.command()
def accept(
    instrument: Instrument,
    fault: Annotated[str, Option(metavar="NAME", help="The fault, such as obstruction.")],
    text: Text = "",
    part: Part = None,
    author: Author = None,
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Accept an open fault as permanent at this site. It no longer counts, unless it gets worse."""
    write(settings_file, database, author, action="accept", instrument=instrument, text=text, fault=fault, part=part)


@app.command()
def mute(
    instrument: Instrument,
    until: Annotated[str, _UNTIL],
    text: Text = "",
    fault: Fault = None,
    part: Part = None,
    author: Author = None,
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Stop an instrument's faults from paging until a date, new ones too."""
    about = {"instrument": instrument, "text": text, "fault": fault, "part": part}
    write(settings_file, database, author, action="mute", until=moment(until, "--until"), **about)


@app.command()
def reopen(
    instrument: Instrument,
    text: Text = "",
    fault: Fault = None,
    part: Part = None,
    author: Author = None,
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Let open faults page again, whoever acknowledged, accepted or muted them. Other faults stay as they are."""
    write(settings_file, database, author, action="reopen", instrument=instrument, text=text, fault=fault, part=part)


@app.command()
def send_away(
    instrument: Instrument,
    text: Text = "",
    until: Annotated[str | None, Option(metavar="TIME", help="When it is due back; never by default.")] = None,
    at: At = None,
    author: Author = None,
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Take an instrument out of service. Its faults end, and its silence is no fault until it is due back."""
    times = {"time": moment(at, "--at"), "until": moment(until, "--until")}
    write(settings_file, database, author, action="send_away", instrument=instrument, text=text, **times)


@app.command()
def retract(
    entry: Annotated[str, Argument(help="The entry's id, as `logbook list` gives it.")],
    text: Text = "",
    author: Author = None,
    database: Database = None,
    settings_file: SettingsFile = None,
) -> None:
    """Undo an entry. It stays in the logbook, marked as retracted."""
    write(settings_file, database, author, action="retract", retracts=entry, text=text)


def write(settings_file: Path | None, database: str | None, author: str | None, **fields: Any) -> None:
    """Record an entry, and say so."""
    from streams.logbook.entries import headline
    from streams.logbook.writing import Draft, local_user, record
    from streams.store.logbook import entry_with_id

    with opened(settings_file, database) as (store, settings):
        entry = record(store, settings, Draft(author=local_user() if author is None else author, **fields))
        listed = entry_with_id(store, entry.id)
    what = headline(entry, listed.undoes if listed else None)
    say(f"Recorded for {entry.instrument} at {entry.time:%Y-%m-%d %H:%M} UTC, as entry {entry.id}. {what}.")
