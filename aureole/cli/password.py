"""`aureole password`: who may log in on the page."""

import sys
from getpass import getpass
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from aureole.cli import options
from aureole.cli.terminal import say
from streams.errors import AureoleError, SettingsError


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
