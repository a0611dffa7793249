from xml.etree import ElementTree

import pytest
from msgspec.structs import replace

from tests.support.command import aureole
from tests.support.monitoring import write_jsonl
from tests.support.page import ROBOT, SOUND, small_network
from tests.support.skies import almucantar, patched

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return write_jsonl(tmp_path_factory.mktemp("plot") / "network.jsonl", small_network())


def words_in(svg):
    return " ".join(ElementTree.parse(svg).getroot().itertext())


@pytest.mark.parametrize("kind", ["almucantar", "principal_plane", "cross", "matrix", "direct_sun"])
def test_each_kind_is_drawn_with_its_names_as_text(tmp_path, kind):
    last = [one for one in small_network() if (one.kind, one.instrument) == (kind, SOUND.instrument)][-1:]
    network = write_jsonl(tmp_path / "last.jsonl", last)
    aureole("plot", network, "--kind", kind, "--instrument", SOUND.instrument, "--output", tmp_path / "plot.svg")
    words = words_in(tmp_path / "plot.svg")
    assert SOUND.instrument in words
    assert kind.replace("_", " ") in words.lower()


def test_a_scan_shows_both_sides_the_masked_readings_and_the_corrected_curve(tmp_path):
    scan = replace(patched(almucantar(), 30, 40, 0.3), instrument=r"$\frac{$")
    aureole("plot", write_jsonl(tmp_path / "scan.jsonl", [scan]), "--output", tmp_path / "plot.svg")
    words = words_in(tmp_path / "plot.svg").lower()
    assert all(part in words for part in ("anticlockwise", "delivered", "darker than the sky", scan.instrument))


def test_drift_is_the_same_from_files_and_from_a_database(network, tmp_path):
    aureole("run", "--once", network, "--database", tmp_path / "aureole.db")
    drift = ["plot", "--drift", "--instrument", ROBOT.instrument, "--output"]
    aureole(*drift, tmp_path / "files.png", network)
    aureole(*drift, tmp_path / "stored.png", "--database", tmp_path / "aureole.db")
    assert (tmp_path / "files.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "files.png").read_bytes() == (tmp_path / "stored.png").read_bytes()


def test_a_wrong_choice_writes_nothing(network, tmp_path):
    assert ".png or .svg" in aureole("plot", network, "--output", tmp_path / "plot.jpg", status=2).stderr
    assert "almucantar" in aureole("plot", network, "--kind=photo", "--output", tmp_path / "plot.png", status=2).stderr
    unknown = aureole("plot", network, "--instrument=nobody", "--output", tmp_path / "plot.png", status=1)
    assert "nothing to draw" in unknown.stderr
    assert list(tmp_path.iterdir()) == []
