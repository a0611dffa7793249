"""The logbook, through the page's forms."""

from datetime import UTC, datetime, timedelta

import pytest

from dashboards.page.views.entry import WORDINGS
from streams.logbook.writing import FORMS, local_user
from tests.support.page import HOSTILE, ROBOT, api, crosses, links_of, page_of, view, words_of

ONE = {"instrument": ROBOT.instrument}
NEXT_WEEK = (datetime.now(UTC) + timedelta(days=7)).date().isoformat()


@pytest.fixture
def client():
    with page_of(crosses()) as client:
        yield client


def write(client, action, **fields):
    answer = client.post("/entry", data=ONE | {"action": action} | fields)
    assert answer.status_code == 200, words_of(answer.text)
    return answer.text


def test_every_action_has_a_form_with_the_fields_that_it_needs(client):
    assert set(WORDINGS) == set(FORMS)
    for action, form in FORMS.items():
        page = view(client, "/entry", **ONE, action=action, fault="robot", retracts="0123456789ab")
        assert all(f'name="{field}"' in page for field in form.needs), action


@pytest.mark.parametrize(
    ("action", "fields", "state"),
    [("acknowledge", {}, "acknowledged"), ("mute", {"until": NEXT_WEEK}, "muted"), ("accept", {}, "no_recent_data")],
)
@pytest.mark.slow
def test_a_fault_in_hand_leaves_the_top_and_comes_back_when_that_is_undone(client, action, fields, state):
    assert "Play in the robot" in words_of(view(client, "/"), "attention")
    page = write(client, action, fault="robot", text="A mast.", **fields)
    assert 'id="attention"' not in page
    assert "Play in the robot" in words_of(page)
    assert api(client, "instrument", **ONE)["state"] == state
    assert f"by {local_user()}" in words_of(view(client, "/instrument", **ONE), "open")

    (entry,) = api(client, "logbook")["items"]
    assert "Play in the robot" in words_of(write(client, "retract", retracts=entry["id"]), "attention")
    assert [one["retracted"] for one in api(client, "logbook")["items"]] == [False, True]


def test_the_search_finds_whom_a_fault_is_assigned_to(client):
    assert api(client, "instruments", q="zoe")["items"] == []
    assert "It is assigned to Zoë" in words_of(write(client, "assign", fault="robot", assignee="Zoë"), "attention")
    assert [one["instrument"] for one in api(client, "instruments", q="zoe")["items"]] == [ROBOT.instrument]


def test_an_instrument_sent_away_says_when_it_is_due(client):
    write(client, "send_away", until=NEXT_WEEK)
    client.monitor.finish()
    assert f"due back {NEXT_WEEK}" in words_of(view(client, "/"), "others")


def test_two_notes_at_one_time_both_stay_as_text(client):
    for text in (HOSTILE, "The second"):
        write(client, "note", text=text, time="2025-04-02T10:00")
    for address in ("/logbook", "/instrument", "/day"):
        page = view(client, address, **ONE, day="2025-04-02")
        assert "<img src=x" not in page
        assert " ".join(HOSTILE.split()) in words_of(page)
        assert "The second" in page


def test_a_refused_entry_says_why_and_keeps_what_was_typed(client):
    answer = client.post("/entry", data=ONE | {"action": "mute", "until": "2020-01-01", "text": "Until the visit"})
    assert answer.status_code == 400
    assert "the end date must lie after" in answer.text
    assert "Until the visit</textarea>" in answer.text
    assert api(client, "logbook")["items"] == []


def test_the_logbook_s_pages_neither_repeat_nor_skip_while_people_write(client):
    for number in range(5):
        write(client, "note", text=f"Note {number}")
    texts, address = [], "/api/v1/logbook?limit=2"
    while address:
        page = client.get(address).json()
        texts, address = texts + [entry["text"] for entry in page["items"]], page["next"]
        write(client, "note", text="Meanwhile")
    assert texts == [f"Note {number}" for number in (4, 3, 2, 1, 0)]
    assert links_of(view(client, "/logbook", limit=2), "after=")
    assert api(client, "logbook", site="Elsewhere")["items"] == []


def test_a_retraction_says_what_it_undid(client):
    write(client, "mute", fault="robot", until=NEXT_WEEK)
    write(client, "retract", retracts=api(client, "logbook")["items"][0]["id"])
    assert f"Retraction of “Muted: Play in the robot, until {NEXT_WEEK}”" in words_of(view(client, "/logbook"))
