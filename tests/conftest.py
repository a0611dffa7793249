import os

import pytest
from hypothesis import settings

from tests.support.command import SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real and simulated sets that lies beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data are absent: ../shared/data")
    return SHARED / "data"


@pytest.fixture(autouse=True)
def _no_settings_from_the_environment(monkeypatch):
    for name in list(os.environ):
        if name.startswith("AUREOLE_") and name != "AUREOLE_TOOLS":
            monkeypatch.delenv(name)
