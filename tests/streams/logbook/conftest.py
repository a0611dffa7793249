import pytest

from streams.store.database import Store
from tests.streams.logbook.story import OFF_THE_SUN, REPAIRED_DAY, Story


@pytest.fixture
def faulty(tmp_path):
    """A story whose one instrument has an open `quadrant`."""
    with Store(str(tmp_path / "aureole.db"), durable=False) as store:
        story = Story(store)
        story.live_through(REPAIRED_DAY, OFF_THE_SUN)
        assert [episode.fault for episode in story.state().faults] == ["quadrant"]
        yield story
