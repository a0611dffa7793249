"""The systemd unit that `aureole init` writes."""

from collections.abc import Sequence
from pathlib import Path

SECRETS_FILE = "aureole.env"


def service_unit(command: Sequence[str], user: str, folder: Path) -> str:
    """It keeps the command running. `folder` is the full path of the settings file's folder."""
    folder_text = str(folder).replace("%", "%%")  # these two keys take no quotes
    return f"""\
[Unit]
Description=Aureole, the quality monitor for Sun and sky photometers
After=network-online.target
Wants=network-online.target

[Service]
User={user}
WorkingDirectory={folder_text}
# Secrets go in this file, as lines such as AUREOLE_MAIL_PASSWORD=... Let nobody else read it.
EnvironmentFile=-{folder_text}/{SECRETS_FILE}
ExecStart={" ".join(map(_quoted, command))}
Restart=always
RestartSec=10
# Status 1 after a stop only says that some input could not be read.
SuccessExitStatus=1
NoNewPrivileges=true

[Install]
WantedBy=multi-user.target
"""


def _quoted(word: str) -> str:
    """In a unit's command, a backslash escapes, and `%` and `$` expand."""
    for special, escaped in (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("%", "%%"), ("$", "$$")):
        word = word.replace(special, escaped)
    return f'"{word}"'
