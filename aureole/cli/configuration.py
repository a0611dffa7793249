"""The commands that show, check and write out a set-up: `settings`, `schema`, `doctor`, `password` and `deploy`."""

import json
import os
import sys
from getpass import getpass
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, BadParameter, Exit, Option

from aureole.cli import options
from aureole.cli.terminal import print_jsonl, printable, say
from streams.errors import AureoleError, SettingsError


def settings(
    instrument: Annotated[str | None, Option(metavar="NAME", help="As they hold for this instrument.")] = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Print every setting with its meaning, as a TOML file to start from."""
    from aureole.settings import load_settings
    from aureole.settings_template import as_toml

    print(as_toml(load_settings(settings_file), instrument), end="")


def schema(of: Annotated[Literal["message", "result", "fault"], Argument(help="Which record.")] = "message") -> None:
    """Print the JSON Schema of messages, results or fault episodes."""
    import msgspec

    from processors.health.model import Episode
    from processors.kinds import ANY_MESSAGE, ANY_RESULT

    described = msgspec.json.schema({"message": ANY_MESSAGE, "result": ANY_RESULT, "fault": Episode}[of])
    heading = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"Aureole {of}"}
    print(json.dumps(heading | described, indent=1, ensure_ascii=False))


def doctor(
    kafka: Annotated[
        bool | None,
        Option("--kafka/--no-kafka", help="Whether to check Kafka; by default, if any of its settings is given."),
    ] = None,
    jsonl: options.Jsonl = False,
    database: options.Database = None,
    brokers: options.Brokers = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Check the settings, database, cluster, topics and mail, and say what to change. Exits 1 on a problem."""
    from aureole.settings import load_settings
    from streams.doctor import Finding, findings
    from streams.kafka.settings import KafkaSettings

    def show(finding: Finding) -> None:
        if jsonl:
            print_jsonl([finding._asdict()])
        else:
            print(f"{finding.state:8} {finding.part:9} {printable(finding.words)}", flush=True)

    settings = load_settings(settings_file, store={"database": database}, kafka={"brokers": brokers})
    source = settings.file
    show(Finding("settings", "ok", f"{source} is valid" if source else "no file is named, so the defaults hold"))
    names_kafka = bool(brokers or os.environ.get("AUREOLE_BROKERS")) or settings.kafka != KafkaSettings()
    states = set()
    for finding in findings(settings, with_kafka=names_kafka if kafka is None else kafka):
        show(finding)
        states.add(finding.state)
    if "problem" in states:
        raise Exit(1)


def password(
    user: Annotated[str, Argument(metavar="NAME", help="The name that their logbook entries will carry.")],
    remove: Annotated[bool, Option("--remove", help="Take their login away.")] = False,
    settings_file: options.SettingsFile = None,
) -> None:
    """Set the password with which someone logs in on the page. It is asked for, or read from standard input."""
    from aureole.settings import load_settings
    from streams.access.passwords import hash_of, is_user_name, read_users, write_users

    if not is_user_name(user):
        raise BadParameter("give a short name on one line, with no # or space at its start", param_hint="NAME")
    named = load_settings(settings_file).access.password_file
    if named is None:
        raise SettingsError('name the file first, in the settings: under [access], password_file = "passwords.txt"')
    path = Path(named)
    users = read_users(path) if path.exists() else {}
    if not remove:
        users[user] = hash_of(_asked_for())
    elif users.pop(user, None) is None:
        raise AureoleError(f"{path} has no user {user!r}")
    write_users(path, users)
    say(f"{path}: {user} can {'no longer' if remove else 'now'} log in.")


def _asked_for() -> str:
    """Never from an argument, which other users and the shell's history would see."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    first = getpass("New password: ")
    if getpass("Again: ") != first:
        raise SettingsError("the two passwords differ, so nothing was changed")
    return first


def deploy(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where to write; made if need be.")],
    force: Annotated[bool, Option("--force", help="Replace edited files too.")] = False,
    settings_file: options.SettingsFile = None,
) -> None:
    """Write the compose file, image, alert rules, runbooks and dashboards, for your settings."""
    from aureole.deployment.files import copy_program, deployment_files
    from aureole.deployment.folder import update

    outcomes = update(folder, deployment_files(folder, settings_file), force=force)
    copy_program(folder)
    for name, outcome in outcomes.items():
        print(f"{outcome:9} {printable(folder / name)}")
    if "conflict" in outcomes.values():
        say(
            "Files in conflict were edited, and have a newer version. They are as you left them; --force replaces them."
        )
        raise Exit(1)
