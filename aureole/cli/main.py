"""The `aureole` command: its subcommands, and how each kind of failure ends."""

import os
import sys
from typing import Annotated

import typer

from aureole.cli import dead_letters, logbook, notify
from aureole.cli.albedos import albedos
from aureole.cli.calibrate import calibrate
from aureole.cli.check import check
from aureole.cli.compare import compare
from aureole.cli.configuration import deploy, doctor, password, schema, settings
from aureole.cli.database import forget, migrate, prune
from aureole.cli.export import export
from aureole.cli.faults import faults
from aureole.cli.kafka import send, serve, worker
from aureole.cli.monitoring import backfill, dashboards
from aureole.cli.plot import plot
from aureole.cli.register import init, register
from aureole.cli.replay import replay
from aureole.cli.report import report
from aureole.cli.run import run
from aureole.cli.simulate import simulate
from aureole.cli.terminal import say, write_any_character
from streams import logs
from streams.errors import AureoleError, SettingsError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    *(init, register),
    *(check, faults, compare, albedos, plot, calibrate),
    *(run, send, worker, serve, replay, doctor),
    *(report, export, backfill, prune, forget, migrate),
    *(simulate, settings, password, schema, deploy),
):
    app.command()(command)
app.add_typer(logbook.app, name="logbook")
app.add_typer(notify.app, name="notify")
app.add_typer(dashboards, name="dashboards")
app.add_typer(dead_letters.app, name="dead-letters")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"aureole {version('aureole')}")
        raise typer.Exit


@app.callback()
def _aureole(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
    log_level: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="debug, info, warning or error; else $AUREOLE_LOG_LEVEL.")
    ] = None,
    log_json: Annotated[
        bool, typer.Option("--log-json", help="Write standard error as JSON lines; or set $AUREOLE_LOG_JSON.")
    ] = False,
) -> None:
    """Quality monitor for networks of Sun and sky photometers."""
    logs.start(log_level, log_json)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and idle threads would spin
    write_any_character()
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except AureoleError as error:
        say(f"aureole: {error}", "error")
        sys.exit(2 if isinstance(error, SettingsError) else 1)
    except OSError as error:
        # What is still buffered cannot be written either, and Python would complain at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            say(f"aureole: {error.filename or 'cannot write'}: {error.strerror or error}", "error")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
