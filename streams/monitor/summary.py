"""An instrument's present status and open faults, which follow from its last day."""

from collections.abc import Sequence

from sqlalchemy import Connection

from processors.health.diagnosis import status
from processors.health.model import Status
from processors.health.silence import after_removal
from processors.health.state import HealthState
from processors.rules import Rules
from streams.intake.judging import crash
from streams.monitor.changes import Changes
from streams.store import days
from streams.store.days import DayRow
from streams.store.records import Instrument, Maintenance, from_us
from streams.store.tally import Tally


def summarise(
    connection: Connection,
    changes: Changes,
    last: DayRow | None,
    gained: Tally,
    visits: Sequence[Maintenance],
    rules: Rules,
    *,
    is_up_to_date: bool,
) -> None:
    """Give `changes` its summary. Until the instrument `is_up_to_date`, only the counts change."""
    if last is None:
        changes.lasting = []
        return
    before = days.summary(connection, changes.instrument)
    summary = _as_of(last, before, rules, changes) if is_up_to_date or before is None else before
    summary.tally.add(gained)
    if is_up_to_date:
        removals = [visit.time for visit in visits if visit.removed]
        changes.lasting = after_removal(summary.status.open_episodes, summary.last_measured_at, removals)
        summary.status.open_episodes = [one for one in changes.lasting if one.cleared_at is None]
    elif before is None:
        summary.status.open_episodes = []
    changes.summary, changes.last_day = summary, last.day


def _as_of(last: DayRow, before: Instrument | None, rules: Rules, changes: Changes) -> Instrument:
    # A day that the first version pruned has only its site's name.
    lacks_place = last.pruned and last.latitude is None
    return Instrument(
        instrument=last.instrument,
        site=before.site if before and lacks_place else last.place,
        simulated=last.simulated,
        last_measured_at=from_us(last.last_measured_us or last.last_us),
        tally=before.tally if before else Tally(),
        status=_status(last, before, rules, changes),
    )


def _status(last: DayRow, before: Instrument | None, rules: Rules, changes: Changes) -> Status:
    """After a crash, the open faults are all that it tells."""
    open_episodes = before.status.open_episodes if before else []
    try:
        state = last.state() or HealthState()
        open_episodes = state.open_episodes
        return status(state, rules, last.instrument)
    except Exception as error:
        changes.complaints.append(crash(f"status of {last.instrument} on {last.day}", error))
        return Status(drift={}, findings={}, open_episodes=list(open_episodes), sky_map=[])
