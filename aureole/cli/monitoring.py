"""The commands for Grafana and Prometheus: `dashboards publish` and `backfill`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from aureole.cli import options
from aureole.cli.terminal import moment, progress, say

dashboards = typer.Typer(help="Grafana's dashboards.", no_args_is_help=True)

TOKEN_VARIABLE = "AUREOLE_GRAFANA_TOKEN"


@dashboards.command()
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
    from streams.text import as_text

    try:
        token = as_text(path.read_bytes()) if path else os.environ.get(TOKEN_VARIABLE, "")
    except OSError as error:
        # Without the path, in case the token itself was typed there.
        raise SettingsError(f"cannot read the file that --token-file names: {error.strerror}") from None
    if not token.strip():
        raise SettingsError(f"put a Grafana service account's token in ${TOKEN_VARIABLE}, or in --token-file")
    return token.strip()


def backfill(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Prometheus's data folder, or one to copy from.")],
    instruments: options.Instruments = None,
    since: options.Since = None,
    until: options.Until = None,
    database: options.Database = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Put the stored history into Prometheus, at its measurement time. Needs promtool."""
    from aureole.settings import load_settings
    from streams.metrics.backfill import backfill as fill
    from streams.monitor.stored_rules import with_stored_rules
    from streams.store.database import Store
    from streams.store.queries import Selection

    chosen = Selection(instruments=instruments or (), since=moment(since, "--since"), until=moment(until, "--until"))
    if chosen.since and chosen.until and chosen.since >= chosen.until:
        raise typer.BadParameter("must lie before --until", param_hint="--since")
    settings = load_settings(settings_file, store={"database": database})
    with Store(settings.store.database, create=False) as store, progress("Backfilling") as advance:
        done = fill(store, with_stored_rules(settings, store), chosen, folder, advance)
    if not done.samples:
        say("Nothing to backfill: the store has no such history, the last three hours aside.")
        return
    say(f"Wrote {done.samples:,} samples in {done.blocks} {'block' if done.blocks == 1 else 'blocks'} to {folder}.")
    say(f"Prometheus deletes them unless --storage.tsdb.retention.time is well over {done.retention_days}d.")
