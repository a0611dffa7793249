"""Simulated input for a monitor, and all that the monitor then holds."""

import json
from datetime import UTC, date, datetime, timedelta
from functools import cache

import pytest
from typer.testing import CliRunner

from processors.messages import Site
from streams.codec import Received, encode
from streams.logbook.writing import Draft, record
from streams.monitor.monitor import Monitor, scratch_monitor
from streams.offline.evaluation import evaluated_days
from streams.settings import Settings
from streams.simulator.network import plan_network, simulate
from streams.store import outbox, queries
from streams.store.database import Store

START = date(2025, 3, 1)
NORTH, SOUTH = Site("North", 30.0, 10.0, 100.0), Site("South", -20.0, 20.0, 100.0)


@pytest.fixture
def monitor(database):
    """A monitor that publishes, on each kind of database."""
    with Store(database) as store:
        yield Monitor(store, Settings(), publishes=True)


@pytest.fixture
def scratch():
    """A monitor on SQLite, for what does not depend on the database."""
    with scratch_monitor(Settings()) as one:
        yield one


def simulated(instruments=2, days=2, **options):
    return list(simulate(plan_network(instruments, days, seed=1), START, days, seed=1, **options))


def crosses(*stations, days=20):
    return list(_crosses(stations, days))


@cache
def _crosses(stations, days):
    return tuple(simulate(stations, START, days, kinds=["cross"]))


def at(day):
    return datetime.combine(START + timedelta(days=day), datetime.min.time(), UTC)


def batch(messages):
    return [Received(f"test:{number}", message) for number, message in enumerate(messages, 1)]


def write_jsonl(path, messages):
    path.write_bytes(b"".join(encode(message) + b"\n" for message in messages))
    return path


def feed(monitor, messages):
    monitor.digest([batch(messages)], pytest.fail)


def restarted(monitor, settings):
    """A new monitor on the same store, which has done all that its start leaves to do."""
    new = Monitor(monitor.store, settings, publishes=monitor.publishes)
    new.finish()
    return new


def log(monitor, action, instrument, time):
    record(monitor.store, monitor.settings, Draft(action=action, author="Ada", instrument=instrument, time=time))
    monitor.finish()


def command(*words, status=0):
    """What a command says on both streams, run in this process."""
    from aureole.cli.main import app

    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


def contents(store):
    return {
        "results": list(queries.results(store)),
        "days": list(queries.days(store)),
        "instruments": queries.instruments(store),
        "episodes": queries.episodes(store),
    }


def checked(messages, settings=None):
    """The results that `check` gives, by instrument and time."""
    days = evaluated_days([batch(messages)], settings or Settings(), pytest.fail)
    return [result for day in days for result in day.results]


def published(monitor, subject, first_verdicts=()):
    """What a reader of that topic ends with, going by the revisions: each record that stands, by its identity."""
    notices = [*first_verdicts, *outbox.unpublished(monitor.store, 10**6).notices]
    latest = {}
    for notice in sorted((one for one in notices if one.subject == subject), key=lambda one: one.revision):
        body = json.loads(notice.body)
        latest[tuple(map(body.get, ("instrument", "kind", "time", "wavelength_nm", "fault", "raised_at")))] = body
    return {key: body for key, body in latest.items() if not body.get("withdrawn")}


def as_set(records):
    """Results or episodes, as structs or as plain data, in a form that ignores their order."""
    return {json.dumps(json.loads(encode(one)), sort_keys=True) for one in records}


def in_one_go(messages, settings=None):
    with scratch_monitor(settings or Settings()) as fresh:
        feed(fresh, messages)
        return contents(fresh.store)


def faults(monitor, **options):
    return [(one.instrument, one.fault, one.ended_by) for one in queries.episodes(monitor.store, **options)]


def letters(store):
    return [bad for _, bad in queries.dead_letters(store, limit=1000)]
