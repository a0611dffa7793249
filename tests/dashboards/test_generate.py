from dashboards.generate import checked_in_files
from tests.support.command import ROOT


def test_the_checked_in_files_are_current():
    files = checked_in_files()
    stale = [str(path) for path, text in files.items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run `python -m dashboards.generate`"
    assert set((ROOT / "deploy/grafana/dashboards").iterdir()) <= set(files)
