"""`aureole dead-letters`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from aureole.cli import options
from aureole.cli.terminal import Complaints, print_jsonl, say, table

if TYPE_CHECKING:
    from streams.kafka.dead_letters import DeadLetter
    from streams.kafka.settings import KafkaSettings

app = Typer(help="List, repair and resend the messages that the workers refused.", no_args_is_help=True)

All = Annotated[bool, Option("--all", help="Also those that were sent again.")]


@app.command("list")
def list_letters(
    instruments: options.Instruments = None,
    everything: All = False,
    jsonl: options.Jsonl = False,
    brokers: options.Brokers = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """List the dead letters, each with its place on its topic and the reason."""
    letters = _chosen(_kafka(settings_file, brokers), instruments, everything)
    if jsonl:
        print_jsonl(letters)
    elif letters:
        print(table([["refused (UTC)", "origin", "instrument", "field", "problem"], *map(_row, letters)]))
    else:
        say("There are no dead letters.")


@app.command()
def write(
    folder: Annotated[Path, Argument(help="It is made if need be. Files that exist there are kept.")],
    instruments: options.Instruments = None,
    everything: All = False,
    brokers: options.Brokers = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Write each dead letter's bytes to a file, for repair."""
    from streams.kafka.dead_letters import write_out

    kafka = _kafka(settings_file, brokers)
    letters = _chosen(kafka, instruments, everything)
    written = write_out(kafka, letters, folder)
    for letter in letters:
        say(f"{folder / letter.file_name}: {': '.join(filter(None, _row(letter)[3:]))}")
    say(f"Wrote {written:,} files to {folder}. Repair them, then run `aureole dead-letters resend {folder}`.")


@app.command()
def resend(
    paths: Annotated[
        list[Path], Argument(metavar="FILE...", help="Files of one message each, or their folder.", readable=False)
    ],
    brokers: options.Brokers = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Send repaired messages to the input topics, and take their letters off the list."""
    from streams.kafka import dead_letters

    with Complaints() as complain:
        sent = dead_letters.resend(_kafka(settings_file, brokers), paths, complain)
        say(f"Sent {sent:,} messages again.")


def _kafka(settings_file: Path | None, brokers: str | None) -> "KafkaSettings":
    from aureole.settings import load_settings

    return load_settings(settings_file, kafka={"brokers": brokers}).kafka


def _chosen(kafka: "KafkaSettings", instruments: list[str] | None, everything: bool) -> list["DeadLetter"]:
    from streams.kafka.dead_letters import dead_letters

    letters = [one for one in dead_letters(kafka) if everything or not one.resent]
    return [one for one in letters if not instruments or one.instrument in instruments]


def _row(letter: "DeadLetter") -> list[str]:
    problem = letter.problem + " (only its beginning is kept)" * letter.truncated + " (sent again)" * letter.resent
    return [f"{letter.refused_at:%Y-%m-%d %H:%M}", letter.origin, letter.instrument or "", letter.field or "", problem]
