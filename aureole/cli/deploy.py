"""`aureole deploy`."""

from pathlib import Path
from typing import Annotated

import typer

from aureole.cli import options
from aureole.cli.terminal import printable, say


def deploy(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write; made if need be.")],
    force: Annotated[bool, typer.Option("--force", help="Replace edited files too.")] = False,
    settings_file: options.SettingsFile = None,
) -> None:
    """Write the compose file, image, alert rules, runbooks and dashboards, for your settings."""
    from aureole.deployment.files import deployment_files
    from aureole.deployment.folder import update

    outcomes = update(folder, deployment_files(folder, settings_file), force=force)
    for name, outcome in outcomes.items():
        print(f"{outcome:9} {printable(folder / name)}")
    if "conflict" in outcomes.values():
        say(
            "Files in conflict were edited, and have a newer version. They are as you left them; --force replaces them."
        )
        raise typer.Exit(1)
