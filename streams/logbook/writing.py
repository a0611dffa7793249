"""Checks what somebody wants to record, and adds it to the logbook."""

import getpass
import secrets
from datetime import UTC, datetime

from msgspec import Struct
from msgspec.structs import asdict, replace

from processors.health.fault_list import FAULTS
from processors.messages import MAX_NAME_LENGTH, in_utc
from streams.errors import SettingsError
from streams.instrument_state import InstrumentState, instrument_states
from streams.instrument_state.deciding import went_on_measuring
from streams.logbook.entries import MAX_TEXT_LENGTH, Action, Entry, SeenFault
from streams.logbook.handling import as_seen
from streams.settings import Settings
from streams.store import logbook, queries
from streams.store.database import Store


class EntryError(SettingsError):
    """An entry that cannot be recorded as it is."""


class Draft(Struct, frozen=True, kw_only=True):
    """What a person gives. The fields are those of `Entry`."""

    action: Action
    author: str
    instrument: str = ""  # a retraction takes that of its entry
    text: str = ""
    time: datetime | None = None  # now by default
    fault: str | None = None
    part: str | None = None
    until: datetime | None = None
    assignee: str | None = None
    retracts: str | None = None


class Form(Struct, frozen=True):
    """The fields of a draft that an action takes. Each takes `text` too."""

    needs: tuple[str, ...] = ()
    may_have: tuple[str, ...] = ()
    needs_open_fault: bool = False


_CHOICE = ("fault", "part")
FORMS: dict[Action, Form] = {
    "note": Form(("text",), ("time", *_CHOICE)),
    "repair": Form((), ("time", *_CHOICE)),
    "acknowledge": Form((), ("until", *_CHOICE), needs_open_fault=True),
    "assign": Form(("assignee",), _CHOICE, needs_open_fault=True),
    "accept": Form(("fault",), _CHOICE, needs_open_fault=True),
    "mute": Form(("until",), _CHOICE),
    "reopen": Form((), _CHOICE, needs_open_fault=True),
    "send_away": Form((), ("time", "until")),
    "retract": Form(("retracts",)),
}
_FIELD_WORDS = {
    "text": "text",
    "time": "time of its own",
    "fault": "fault",
    "part": "part",
    "until": "end date",
    "assignee": "assignee",
    "retracts": "entry to retract",
}


def record(store: Store, settings: Settings, draft: Draft, now: datetime | None = None) -> Entry:
    """Returns the entry as stored. Raises `EntryError`, with words for the person, if it is refused."""
    now = now or datetime.now(UTC).replace(microsecond=0)
    draft = _tidied(draft)
    _check_form(draft, now)
    seen: tuple[SeenFault, ...] = ()
    if draft.retracts:
        draft = replace(draft, instrument=_instrument_of_retracted(store, draft.retracts))
    elif not (known := queries.instruments(store, [draft.instrument])):
        raise EntryError(f"the database knows no instrument {draft.instrument!r}")
    elif FORMS[draft.action].needs_open_fault or draft.action == "mute":
        seen = _faults_seen(draft, instrument_states(store, settings, known, now)[0])
    elif draft.action == "send_away" and went_on_measuring(
        store, draft.instrument, known[0].last_measured_at, draft.time or now
    ):
        raise EntryError(
            f"{draft.instrument} went on measuring after that, until {known[0].last_measured_at:%Y-%m-%d %H:%M} UTC: "
            "give the day on which it really left"
        )
    entry = Entry(id=secrets.token_hex(6), written_at=now, seen=seen, **asdict(replace(draft, time=draft.time or now)))
    logbook.append(store, [entry], now)
    return entry


def local_user() -> str:
    """The login name of whoever runs this process."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def _tidied(draft: Draft) -> Draft:
    return replace(
        draft,
        instrument=_storable(draft.instrument),
        author=_name(draft.author, "author"),
        assignee=_name(draft.assignee, "assignee") if draft.assignee else None,
        text=_storable(draft.text).replace("\r\n", "\n").strip(),
        time=_in_utc(draft.time, "time"),
        until=_in_utc(draft.until, "until"),
        fault=draft.fault or None,
        part=_part(draft.part) if draft.part else None,
        retracts=_storable(draft.retracts or "").strip().lower() or None,
    )


def _in_utc(moment: datetime | None, field: str) -> datetime | None:
    try:
        return moment and in_utc(moment, field)
    except ValueError as error:
        raise EntryError(str(error)) from None


def _part(text: str) -> str:
    """A bare number is a channel."""
    text = _name(text, "part")
    return f"{text} nm" if text.isdigit() else text


def _name(name: str, role: str) -> str:
    name = name.strip()
    if not name or len(name) > MAX_NAME_LENGTH or not name.isprintable():
        raise EntryError(f"the {role} needs a name of 1 to {MAX_NAME_LENGTH} characters, on one line")
    return name


def _storable(text: str) -> str:
    """PostgreSQL takes no NUL, and neither database takes a terminal's undecodable bytes."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")


def _check_form(draft: Draft, now: datetime) -> None:
    if draft.action not in FORMS:
        raise EntryError(f"there is no action {draft.action!r}: choose among {', '.join(FORMS)}")
    form, action = FORMS[draft.action], draft.action.replace("_", " ")
    for field, words in _FIELD_WORDS.items():
        is_given = getattr(draft, field) not in (None, "")
        if field in form.needs and not is_given:
            raise EntryError(f"“{action}” lacks its {words}")
        if is_given and field not in ("text", *form.needs, *form.may_have):
            raise EntryError(f"“{action}” takes no {words}")
    if len(draft.text) > MAX_TEXT_LENGTH:
        raise EntryError(f"the text has {len(draft.text):,} characters, and at most {MAX_TEXT_LENGTH:,} are kept")
    if draft.fault and draft.fault not in FAULTS:
        raise EntryError(f"there is no fault {draft.fault!r}: choose among {', '.join(FAULTS)}")
    if draft.part and not draft.fault:
        raise EntryError("name the fault that the part belongs to")
    begins = draft.time or now
    if draft.until and draft.until <= begins:
        raise EntryError(f"the end date must lie after {begins:%Y-%m-%d %H:%M} UTC")


def _instrument_of_retracted(store: Store, entry_id: str) -> str:
    listed = logbook.entry_with_id(store, entry_id)
    if listed is None:
        raise EntryError(f"the logbook has no entry {entry_id!r}")
    if listed.retracted:
        raise EntryError(f"the entry {entry_id} is already retracted")
    if listed.entry.action == "retract":
        raise EntryError("a retraction cannot be retracted: write the first entry again")
    return listed.entry.instrument


def _faults_seen(draft: Draft, state: InstrumentState) -> tuple[SeenFault, ...]:
    """The open faults that the entry is about."""
    open_now = [as_seen(episode, state.last_measured_at) for episode in state.faults]
    chosen = [seen for seen in open_now if draft.fault in (None, seen.fault) and draft.part in (None, seen.part)]
    if not chosen and FORMS[draft.action].needs_open_fault:
        others = ", ".join(f"{seen.fault} {seen.part}".strip() for seen in open_now)
        problem = f"no such open fault: it has {others}" if others else "no open fault"
        raise EntryError(f"{draft.instrument} has {problem}")
    return tuple(chosen)
