import pytest

from tests.support.deployment import Deployment


@pytest.fixture
def site(broker, tmp_path):
    """Topics of its own and an SQLite database."""
    return Deployment(broker.settings(), tmp_path / "aureole.db", tmp_path)
