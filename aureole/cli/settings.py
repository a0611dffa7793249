"""`aureole settings`."""

from typing import Annotated

from typer import Option

from aureole.cli import options


def settings(
    instrument: Annotated[str | None, Option(metavar="NAME", help="As they hold for this instrument.")] = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Print every setting with its meaning, as a TOML file to start from."""
    from aureole.settings import load_settings
    from aureole.settings_template import as_toml

    print(as_toml(load_settings(settings_file), instrument), end="")
