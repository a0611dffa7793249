"""The forms: a logbook entry, and the login that may come before it."""

from datetime import UTC, datetime, time
from typing import NamedTuple

from fastapi import HTTPException, Response
from fastapi.responses import RedirectResponse
from pydantic import Field

from dashboards.page import lookup
from dashboards.page.addresses import link, way_back
from dashboards.page.filters import Day, Fields, Filters, Moment, Text
from dashboards.page.rendering import PageRequest
from processors.messages import MAX_NAME_LENGTH
from streams.instrument_state import instrument_states
from streams.logbook.entries import MAX_TEXT_LENGTH, Action
from streams.logbook.writing import FORMS, Draft, EntryError, record
from streams.store import logbook

_SEE_OTHER = 303


class Wording(NamedTuple):
    verb: str
    effect: str
    until: str = "Until"


WORDINGS: dict[Action, Wording] = {
    "note": Wording("Add a note", "A note changes nothing in the diagnosis."),
    "repair": Wording(
        "Log a repair",
        "For any cleaning or adjustment too. The drift starts afresh, and a fault clears once new data show it gone.",
    ),
    "acknowledge": Wording(
        "Acknowledge", "The fault leaves the top of the page and stops paging. It comes back if it gets worse."
    ),
    "assign": Wording("Assign", "Names who will see to it. The fault keeps paging until it is acknowledged."),
    "accept": Wording(
        "Accept as permanent",
        "For what cannot be mended, such as a mast in the way. The instrument no longer counts as faulty for it, "
        "unless it gets worse. Its measurements stay marked.",
    ),
    "mute": Wording("Mute", "Nothing pages until that day begins, unless it gets worse."),
    "reopen": Wording("Reopen", "This fault pages again, whoever had it in hand. Other faults stay as they are."),
    "send_away": Wording(
        "Send away",
        "The instrument is out of service: its faults end, and its silence is no fault until it is due back.",
        until="Due back on",
    ),
    "retract": Wording("Retract", "The entry loses its effect. It stays in the logbook, struck through."),
}


class EntryFields(Filters):
    """A form's fields, as they are sent or as an address fills them in."""

    action: Action = "note"
    text: str = ""
    time: Moment | None = None
    part: Text | None = None
    until: Day | None = None
    assignee: str | None = None
    retracts: Text | None = None
    back: str | None = None


class LoginFields(Fields):
    user: str = ""
    password: str = Field(default="", repr=False)
    back: str = ""


def view(request: PageRequest, sent: EntryFields, problem: str | None = None) -> Response:
    """The form of one action, filled in from the address or, after a refusal, with what was sent."""
    if request.writer.name is None:
        return _login_first(request, sent)
    one, sent = lookup.instrument(request.store, sent)
    state = instrument_states(request.store, request.settings, [one])[0]
    return request.render(
        "entry",
        status=400 if problem else 200,
        simulated=one.simulated,
        filters=Filters(instrument=one.instrument),
        wordings=WORDINGS,
        forms=FORMS,
        sent=sent,
        back=way_back(sent.back or link("instrument", instrument=one.instrument)),
        problem=problem,
        faults=[
            (e, how) for e, how in state.handled_faults if sent.fault in (None, e.fault) and sent.part in (None, e.part)
        ],
        retracted=logbook.entry_with_id(request.store, sent.retracts) if sent.retracts else None,
        max_text_length=MAX_TEXT_LENGTH,
        max_name_length=MAX_NAME_LENGTH,
    )


def submit(request: PageRequest, sent: EntryFields) -> Response:
    """Records the entry, and leads back to the view that the person came from."""
    if request.writer.name is None:
        return _login_first(request, sent, request.writer.refusal, status=403)
    one, _ = lookup.instrument(request.store, sent)
    draft = Draft(
        author=request.writer.name,
        instrument=one.instrument,
        until=datetime.combine(sent.until, time(), UTC) if sent.until else None,
        **sent.model_dump(include={"action", "text", "time", "fault", "part", "assignee", "retracts"}),
    )
    try:
        entry = record(request.store, request.settings, draft)
    except EntryError as error:
        return view(request, sent, str(error))
    back = way_back(sent.back)
    return RedirectResponse(f"{back}{'&' if '?' in back else '?'}recorded={entry.id}", _SEE_OTHER)


def login(request: PageRequest, sent: LoginFields, problem: str | None = None, status: int = 200) -> Response:
    return request.render("login", status=status, problem=problem, back=way_back(sent.back), user=sent.user)


def _login_first(request: PageRequest, sent: EntryFields, problem: str | None = None, status: int = 200) -> Response:
    """Somebody who can log in is brought back to the form, with all that they had typed."""
    if not request.writer.may_log_in:
        raise HTTPException(403, request.writer.refusal)
    return login(request, LoginFields(back=link("entry", sent.model_dump(exclude_defaults=True))), problem, status)
