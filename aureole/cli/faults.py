"""`aureole faults`."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

from aureole.cli import options
from aureole.cli.terminal import Complaints, given_or_piped, print_jsonl, printable, read_with_progress, table

if TYPE_CHECKING:
    from processors.health.model import Ending, Episode
    from streams.store.records import Instrument

# Only a recovery says that the fault is gone.
_ENDINGS: dict["Ending", str] = {
    "recovery": "cleared",
    "move": "ended by a move to another site on",
    "removal": "ended by its removal from service on",
    "replacement": "ended by its replacement on",
}


def faults(
    files: options.OptionalFiles = None,
    jsonl: options.Jsonl = False,
    database: options.Database = None,
    profile: options.Profile = None,
    retrieve: options.Retrieve = False,
    settings_file: options.SettingsFile = None,
) -> None:
    """Diagnose the instruments in files, or list the faults in a monitor's --database."""
    from aureole.settings import load_settings, rule_flags

    settings = load_settings(settings_file, **rule_flags(profile, retrieve))
    if database and files:
        raise typer.BadParameter("give files or a database, not both", param_hint="--database")
    if database:
        from streams.store import queries
        from streams.store.database import Store

        with Store(database, create=False) as store:
            _report(queries.instruments(store), queries.episodes(store), jsonl)
        return

    from streams.offline.evaluation import evaluated
    from streams.pool import core_count

    batches = read_with_progress(given_or_piped(files), "Reading")
    with Complaints() as complain, evaluated(batches, settings, complain, processes=core_count()) as done:
        _report(done.instruments, done.episodes, jsonl)


def _report(instruments: Sequence["Instrument"], episodes: Sequence["Episode"], jsonl: bool) -> None:
    if jsonl:
        print_jsonl(episodes)
    else:
        print(_for_people(instruments, episodes))


def _for_people(instruments: Sequence["Instrument"], episodes: Sequence["Episode"]) -> str:
    """The open faults, most urgent first, then those that ended, what is worth watching, and what is unknown."""
    from processors.health.fault_list import declared_fault

    ordered = sorted(episodes, key=lambda one: (one.cleared_at is not None, declared_fault(one.fault).urgency))
    paragraphs = [
        _counts(instruments, episodes),
        *map(_described, ordered),
        *map(_remarks, instruments),
        _unknown(instruments),
    ]
    return "\n\n".join(filter(None, paragraphs))


def _counts(instruments: Sequence["Instrument"], episodes: Sequence["Episode"]) -> str:
    endings = Counter(episode.ended_by for episode in episodes)
    counts = f"{endings[None]} open, {endings['recovery']} cleared"
    if otherwise := len(episodes) - endings[None] - endings["recovery"]:
        counts += f", {otherwise} ended without a recovery"
    return f"Instruments: {len(instruments)}. Faults: {counts}."


def _described(episode: "Episode") -> str:
    end = "still open"
    if episode.cleared_at:
        end = f"{_ENDINGS[episode.ended_by or 'recovery']} {episode.cleared_at:%Y-%m-%d %H:%M}"
    who = _who(episode.instrument, episode.site, episode.simulated)
    fault = f"{episode.fault} ({episode.part})" if episode.part else episode.fault
    lines = [f"{who}: {fault}, raised {episode.raised_at:%Y-%m-%d %H:%M} UTC, {end}", f"  {episode.summary}"]
    if episode.began_at and episode.began_at.date() < episode.raised_at.date():
        lines.append(f"  It first shows on {episode.began_at:%Y-%m-%d}.")
    if episode.cleared_at is None:
        lines.append(f"  Remedy: {episode.remedy}")
    return "\n".join(map(printable, lines))


def _remarks(one: "Instrument") -> str:
    """What is no fault, and still worth knowing."""
    lines = [f"  Watch {fault}: {sentence}" for fault, sentence in one.status.watches.items()]
    lines += [f"  Event by {event.began_at:%Y-%m-%d}: {event.summary}" for event in one.status.events]
    heading = f"{_who(one.instrument, one.site.name, one.simulated)}: worth knowing, with no alarm"
    return "\n".join(map(printable, [heading, *lines])) if lines else ""


def _unknown(instruments: Sequence["Instrument"]) -> str:
    """The checks that had too few data, by instrument, and those for which some instrument sent none at all."""
    rows = []
    for one in instruments:
        unknown = [fault for fault, finding in one.status.findings.items() if finding == "not_evaluated"]
        if too_few := [fault for fault in unknown if fault not in one.status.unmeasured]:
            rows.append([one.instrument, one.site.name, ", ".join(too_few)])
    paragraphs = [table([["instrument", "site", "not evaluated, for lack of data"], *rows])] if rows else []
    unmeasured = Counter(fault for one in instruments for fault in one.status.unmeasured)
    if unmeasured:
        total = len(instruments)
        names = [fault if count == total else f"{fault} ({count} of {total})" for fault, count in unmeasured.items()]
        paragraphs.append(f"These are not evaluated, for lack of their measurements or retrievals: {', '.join(names)}.")
    return "\n\n".join(paragraphs)


def _who(instrument: str, site: str, simulated: bool) -> str:
    name = instrument if instrument == site else f"{instrument} at {site}"
    return f"{name} (simulated)" if simulated else name
