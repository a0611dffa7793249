"""`aureole dashboards`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from aureole.cli import options

app = typer.Typer(help="Grafana's dashboards.", no_args_is_help=True)

TOKEN_VARIABLE = "AUREOLE_GRAFANA_TOKEN"


@app.command()
def publish(
    url: Annotated[str, typer.Option("--url", metavar="URL", help="Grafana's address.")] = "http://127.0.0.1:3000",
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"Holds a service account's token, else ${TOKEN_VARIABLE}.")
    ] = None,
    datasource: Annotated[
        str | None, typer.Option(metavar="NAME", help="The Prometheus data source; the only or default one otherwise.")
    ] = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Create or update the dashboards in Grafana's folder "Aureole". Safe to repeat."""
    from aureole.settings import load_settings
    from dashboards.grafana.boards import boards
    from dashboards.grafana.publish import publish as send

    for outcome, address in send(boards(load_settings(settings_file)), url, _token(token_file), datasource):
        print(f"{outcome:9} {address}")


def _token(path: Path | None) -> str:
    from streams.errors import SettingsError

    try:
        token = path.read_text("utf-8-sig", errors="replace") if path else os.environ.get(TOKEN_VARIABLE, "")
    except OSError as error:
        # Without the path, in case the token itself was typed there.
        raise SettingsError(f"cannot read the file that --token-file names: {error.strerror}") from None
    if not token.strip():
        raise SettingsError(f"put a Grafana service account's token in ${TOKEN_VARIABLE}, or in --token-file")
    return token.strip()
