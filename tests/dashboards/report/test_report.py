import re
from datetime import date, timedelta
from html import unescape

import pytest
from msgspec.structs import replace
from typer.testing import CliRunner

from aureole.cli.main import app
from dashboards.report import drift, period
from dashboards.report.document import report_html
from processors.messages import Site
from streams.errors import SettingsError
from streams.store import queries
from streams.store.database import Store
from tests.streams.logbook.story import DAYS, FIELD, OFF_THE_SUN, REPAIRED_DAY, SOUND, Story, crosses, midnight
from tests.support.command import aureole
from tests.support.monitoring import START
from tests.support.sunlight import counts

pytestmark = pytest.mark.slow

ODD = '<script>alert("x")</script> {{ 1 }} & $a_b$'


@pytest.fixture
def story(tmp_path, monkeypatch):
    monkeypatch.setattr(drift, "_MOST_PLOTS", 0)  # each takes long to draw
    with Store(str(tmp_path / "aureole.db"), durable=False) as store:
        yield Story(store)


def report(story, first_day, last_day, site=None):
    days = (START + timedelta(days=first_day), START + timedelta(days=last_day))
    return report_html(story.store, story.settings, *days, site, story.now)


def words(html, section=None):
    if section:
        html = re.search(rf'<section id="{section}">(.*?)</section>', html, re.DOTALL)[1]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def test_a_fault_goes_from_what_to_do_to_cleared_with_its_logbook_and_drift(story, monkeypatch):
    story.live_through(REPAIRED_DAY, OFF_THE_SUN, SOUND)
    (episode,) = story.state().faults
    with monkeypatch.context() as patch:
        patch.setattr(drift, "_MOST_PLOTS", 1)
        html = report(story, 0, REPAIRED_DAY - 1)
    assert f"Act now 101 at Harbour : Pointing off the Sun {episode.summary}" in words(html, "next")
    assert episode.remedy in words(html, "next")
    assert " Open" in words(html, "faults")
    shown = words(html, "drift")
    assert re.search(r"Total pointing error 0\.0\d*° ! 0\.[1-4]\d*°", shown)
    assert (html.count("<svg"), "Pointing error Vertical" in shown) == (1, True)

    story.write("acknowledge", text="On Friday")
    assert "Act now" not in words(report(story, 0, 0), "next")
    story.write("repair", text="Cleaned the window")
    story.live_through(DAYS, OFF_THE_SUN, SOUND)
    html = report(story, 0, DAYS - 1)
    assert "Faults raised 1 Faults cleared 1 Faults still open 0" in words(html)
    assert "Anna Acknowledged. On Friday" in words(html, "logbook")
    assert "Anna Repair. Cleaned the window" in words(html, "logbook")
    other = words(report(story, 0, DAYS - 1, "Field"))
    assert "There was no fault" in other
    assert "Cleaned" not in other


def test_completeness_and_yield_are_those_of_the_stored_results(story):
    story.feed([*crosses(SOUND, 1, 4), *crosses(SOUND, 6, 9)])
    story.now = midnight(400)
    results = list(queries.results(story.store))
    kept = sum(result.verdict != "rejected" for result in results) / len(results)
    assert 0 < kept < 1
    assert f"No recent data 6 of 8 {kept:.0%} of {len(results)}" in words(report(story, 0, 13), "data")


def test_a_live_instruments_silent_days_are_missed_and_its_days_away_are_not(story):
    story.live_through(3, SOUND)
    story.watch_clock()
    story.now = midnight(10)
    story.watch_clock()
    silent_week = words(report(story, 3, 9, FIELD.name))
    assert "Instruments 1 Completeness 0%" in silent_week
    assert "Gone silent. Nothing came" in silent_week
    assert "Faulty 3 of 10 " in words(report(story, 0, 13), "data")
    story.write("send_away", "102", time=midnight(5), until=midnight(30))
    assert "Out of service 3 of 5 " in words(report(story, 0, 13), "data")
    assert "due back on 2025-03-31" in words(report(story, 0, 13), "next")
    story.live_through(12, SOUND)
    assert " 5 of 7 " in words(report(story, 0, 13), "data")


def test_an_instrument_that_moved_counts_at_each_site_for_its_days_there(story):
    moved = [replace(one, instrument="101") for one in crosses(SOUND, 5, 8)]
    story.feed([*crosses(OFF_THE_SUN, 0, 2), *moved])
    story.now = midnight(8)
    assert "101 Moved on 2 of 2 " in words(report(story, 0, 7, "Harbour"), "data")
    assert " 3 of 3 " in words(report(story, 0, 7, FIELD.name), "data")
    with pytest.raises(SettingsError, match="knows no site 'Harbor'"):
        report(story, 0, 7, "Harbor")


def test_names_and_notes_stay_text_and_nothing_is_loaded(story, monkeypatch):
    monkeypatch.setattr(drift, "_MOST_PLOTS", 1)
    story.feed(replace(one, instrument=ODD, site=Site(ODD + "!", 10.0, 0.0)) for one in crosses(OFF_THE_SUN, 0, 8))
    story.now = midnight(8)
    story.write("assign", ODD, author=ODD, assignee=ODD, text=ODD)
    html = report(story, 0, 8, ODD + "!")
    assert "<script" not in html
    assert f"{ODD} {ODD} Assigned: to {ODD}. {ODD}" in words(html, "logbook")
    assert not re.search(r"src=|<link|@import|url\((?!#)", html)


@pytest.mark.parametrize(
    ("choose", "text", "first", "last"),
    [
        (period.week, "2025-W01", "2024-12-30", "2025-01-05"),
        (period.week, "2025-04-06", "2025-03-31", "2025-04-06"),
        (period.week, "last", "2024-02-26", "2024-03-03"),
        (period.month, "last", "2024-02-01", "2024-02-29"),
        (period.month, "2025-12", "2025-12-01", "2025-12-31"),
    ],
)
def test_weeks_and_months(choose, text, first, last):
    assert tuple(map(str, choose(text, date(2024, 3, 4)))) == (first, last)


@pytest.mark.parametrize("text", ["", "April", "2025-13", "9999-12-31", "0001-01"])
@pytest.mark.parametrize("choose", [period.week, period.month])
def test_what_is_no_week_or_month(choose, text):
    with pytest.raises(SettingsError):
        choose(text, START)


def test_by_default_an_archives_report_ends_with_its_data_and_an_empty_one_says_so(story):
    call = ["report", "--database", story.store.name, "--output", "-"]
    assert "Nothing was measured" in CliRunner().invoke(app, call, catch_exceptions=False).stdout
    story.live_through(9, SOUND)
    assert "2025-03-03 to 2025-03-09" in CliRunner().invoke(app, call, catch_exceptions=False).stdout


def test_haifas_april(data, tmp_path):
    stored = ["--database", tmp_path / "haifa.db"]
    aureole("run", "--once", data / "aeronet/170401_170430_Technion_Haifa_IL.alm", *stored)
    aureole("report", "--month", "2017-04", "--output", tmp_path / "april.html", *stored)
    html = (tmp_path / "april.html").read_text(encoding="utf-8")
    assert "Sky obstructed" in words(html, "next")
    assert "27 of 27" in words(html, "data")
    assert "simulated" not in words(html)


def test_readings_that_wait_for_a_constant_are_not_blamed_on_cloud(story):
    story.feed(counts([10, 12]))
    assert "wait for a constant" in words(report(story, 31, 31), "data")


def test_an_accepted_fault_is_not_shown_as_open(story):
    story.live_through(REPAIRED_DAY, OFF_THE_SUN)
    story.write("accept", fault="quadrant")
    html = report(story, 0, REPAIRED_DAY - 1)
    assert words(html, "faults").endswith("Accepted as permanent")
    assert "Faults still open 0" in words(html)
    assert "Accepted as permanent: Pointing off the Sun" in words(report(story, REPAIRED_DAY, REPAIRED_DAY), "logbook")
