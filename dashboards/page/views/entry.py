"""The forms: a logbook entry, and the login that may come before it."""

from datetime import UTC, datetime, time
from typing import NamedTuple, cast

from fastapi import HTTPException, Response
from fastapi.responses import RedirectResponse

from dashboards.page import lookup, parameters
from dashboards.page.addresses import link, way_back
from dashboards.page.filters import Filters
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
    "send_away": Wording(
        "Send away",
        "The instrument is out of service: its faults end, and its silence is no fault until it is due back.",
        until="Due back on",
    ),
    "retract": Wording("Retract", "The entry loses its effect. It stays in the logbook, struck through."),
}


def view(request: PageRequest, problem: str | None = None) -> Response:
    """The form of one action, filled in from the address or, after a refusal, with what was sent."""
    if request.writer.name is None:
        return _login_first(request)
    action = _action(request)
    one, filters = lookup.instrument(request.store, request.query)
    state = instrument_states(request.store, request.settings, [one])[0]
    part, retracts = parameters.text(request.query, "part"), parameters.text(request.query, "retracts")
    return request.render(
        "entry",
        status=400 if problem else 200,
        simulated=one.simulated,
        filters=Filters(instrument=one.instrument),
        action=action,
        wordings=WORDINGS,
        forms=FORMS,
        sent=request.query,
        back=way_back(request.query.get("back") or link("instrument", instrument=one.instrument)),
        problem=problem,
        fault=filters.fault,
        episodes=[e for e in state.faults if filters.fault in (None, e.fault) and part in (None, e.part)],
        retracted=logbook.entry_with_id(request.store, retracts) if retracts else None,
        max_text_length=MAX_TEXT_LENGTH,
        max_name_length=MAX_NAME_LENGTH,
    )


def submit(form: PageRequest) -> Response:
    """Records the entry, and leads back to the view that the person came from."""
    if form.writer.name is None:
        return _login_first(form, form.writer.refusal, status=403)
    fields = form.query
    one, filters = lookup.instrument(form.store, fields)
    until = parameters.day(fields, "until")
    draft = Draft(
        action=_action(form),
        author=form.writer.name,
        instrument=one.instrument,
        text=fields.get("text", ""),
        time=parameters.moment(fields, "time"),
        fault=filters.fault,
        part=fields.get("part"),
        until=datetime.combine(until, time(), UTC) if until else None,
        assignee=fields.get("assignee"),
        retracts=fields.get("retracts"),
    )
    try:
        entry = record(form.store, form.settings, draft)
    except EntryError as error:
        return view(form, str(error))
    back = way_back(fields.get("back"))
    return RedirectResponse(f"{back}{'&' if '?' in back else '?'}recorded={entry.id}", _SEE_OTHER)


def login(request: PageRequest, problem: str | None = None, status: int = 200) -> Response:
    back, user = way_back(request.query.get("back")), request.query.get("user", "")
    return request.render("login", status=status, problem=problem, back=back, user=user)


def _login_first(request: PageRequest, problem: str | None = None, status: int = 200) -> Response:
    """Somebody who can log in is brought back to the form, with all that they had typed."""
    if not request.writer.may_log_in:
        raise HTTPException(403, request.writer.refusal)
    return login(request._replace(query={"back": link("entry", request.query)}), problem, status)


def _action(request: PageRequest) -> Action:
    return cast("Action", parameters.choice(request.query, "action", FORMS) or "note")
