import os
import signal
from uuid import uuid4

import pytest
from hypothesis import settings

from tests.support.command import SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would every program that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of real and simulated sets that lies beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data are absent: ../shared/data")
    return SHARED / "data"


@pytest.fixture(autouse=True)
def _no_settings_from_the_environment(monkeypatch, tmp_path_factory):
    monkeypatch.setenv(
        "XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state" / uuid4().hex)
    )  # for `send --watch`
    for name in list(os.environ):
        if name.startswith("AUREOLE_") and name != "AUREOLE_TOOLS":
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def postgres():
    from tests.support.postgres import postgres_server

    with postgres_server() as server:
        yield server


@pytest.fixture(scope="session")
def broker():
    from tests.support.kafka import kafka_broker

    with kafka_broker() as server:
        yield server


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.servers)])
def database(request, tmp_path):
    """An empty database of each kind, as `--database` takes it."""
    if request.param == "sqlite":
        return str(tmp_path / "aureole.db")
    return request.getfixturevalue("postgres").new_database()
