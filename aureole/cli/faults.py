"""`aureole faults`."""

from typing import TYPE_CHECKING

import typer

from aureole.cli import options
from aureole.cli.terminal import Complaints, given_or_piped, print_jsonl, printable, read_with_progress, table

if TYPE_CHECKING:
    from processors.health.model import Episode
    from streams.store.database import Store


def faults(
    files: options.OptionalFiles = None,
    jsonl: options.Jsonl = False,
    database: options.Database = None,
    profile: options.Profile = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Diagnose the instruments in files, or list the faults in a monitor's --database."""
    from aureole.settings import load_settings, rule_flags
    from streams.monitor.monitor import scratch_monitor
    from streams.store.database import Store

    settings = load_settings(settings_file, **rule_flags(profile))
    if database and files:
        raise typer.BadParameter("give files or a database, not both", param_hint="--database")
    if database:
        with Store(database, create=False) as store:
            _report(store, jsonl)
        return
    paths = given_or_piped(files)
    with Complaints() as complain, scratch_monitor(settings) as monitor:
        monitor.digest(read_with_progress(paths, "Diagnosing"), complain)
        _report(monitor.store, jsonl)


def _report(store: "Store", jsonl: bool) -> None:
    from streams.store import queries

    episodes = queries.episodes(store)
    if jsonl:
        print_jsonl(episodes)
        return
    watched = queries.instruments(store)
    lasting = sum(episode.cleared_at is None for episode in episodes)
    print(f"Instruments: {len(watched)}. Faults: {lasting} open, {len(episodes) - lasting} cleared.")
    for episode in sorted(episodes, key=lambda episode: episode.cleared_at is not None):
        print(f"\n{_described(episode)}")
    unknown = [
        [one.instrument, one.site.name, ", ".join(names)]
        for one in watched
        if (names := [fault for fault, finding in one.status.findings.items() if finding == "not_evaluated"])
    ]
    if unknown:
        print("\n" + table([["instrument", "site", "not evaluated, for lack of data"], *unknown]))


def _described(episode: "Episode") -> str:
    end = f"cleared {episode.cleared_at:%Y-%m-%d %H:%M}" if episode.cleared_at else "still open"
    who = f"{episode.instrument} at {episode.site}{' (simulated)' * episode.simulated}"
    lines = [f"{who}: {episode.fault}, raised {episode.raised_at:%Y-%m-%d %H:%M} UTC, {end}", f"  {episode.summary}"]
    if episode.cleared_at is None:
        lines.append(f"  Remedy: {episode.remedy}")
    return "\n".join(map(printable, lines))
