"""Alerts on single instruments.

Limits reach these rules as series, so that an instrument's own settings hold for its alerts too.
"""

from dashboards.alerts.model import Alert, firing, severity_of
from processors.health.fault import Fault
from processors.health.fault_list import FAULTS
from processors.health.quantities import limits
from processors.rules import Rules
from streams.metrics import names
from streams.notices.links import alert_name
from streams.settings import Settings

_WHO = "instrument, site"
_NAMED = "{{ $labels.instrument }} at {{ $labels.site }}"
AGE = f"time() - max by ({_WHO}) ({names.LAST_MEASURED})"
SILENCE_LIMIT = f"max by ({_WHO}) ({names.SILENCE_LIMIT})"


def instrument_alerts(settings: Settings) -> list[Alert]:
    faults = [_fault(fault, settings) for fault in FAULTS.values() if fault.name != "silent"]
    return [*faults, _silent(settings), _creep(settings), _rejections(settings), _calibration(settings)]


def lately_heard(settings: Settings) -> str:
    """Instruments in service that are not overdue, or only just. An archive's fell silent long ago."""
    return f"{AGE} < {SILENCE_LIMIT} + {settings.alerts.recent_days} * 86400"


def _held(name: str, condition: str, may_start: str, by: str = _WHO) -> str:
    """Starts only while `may_start` holds, and ends only once the metrics show that `condition` no longer does.

    While the metrics are missing its value is -1.
    """
    return "\n".join(
        [
            "(",
            f"  max by ({by}) ({condition})",
            f"  and on ({_WHO}) {names.SILENCE_LIMIT}",
            f"  and on ({_WHO}) (({may_start}) or last_over_time({firing(name)}[1d]))",
            f") * on ({_WHO}) group_left (simulated) max by ({_WHO}, simulated) ({names.INFO})",
            f"or (-max by ({by}, simulated) ({firing(name)}) unless on () {names.DATABASE_UP} == 1)",
        ]
    )


def _recent(settings: Settings) -> str:
    return f"{AGE} < {settings.alerts.recent_days} * 86400"


def _is_open(*faults: str) -> str:
    chosen = faults[0] if len(faults) == 1 else "~" + "|".join(faults)
    return f"{names.FAULT_STATE.where(fault=chosen)} == {names.FAULT_STATES['faulty']}"


def _unless(condition: str, *exceptions: object) -> str:
    return f"({condition})" + "".join(f" unless on ({_WHO}) {exception}" for exception in exceptions)


def _unexplained(condition: str) -> str:
    """A condition on a quantity, where no open fault accounts for it and the instrument is not muted."""
    return _unless(f"({condition}) unless on ({_WHO}, quantity) {names.EXPLAINED}", names.MUTED_UNTIL)


def _beyond(quantity: str, bound: str) -> str:
    level, limit = names.LEVEL.where(quantity=quantity), names.LIMIT.where(quantity=quantity, bound=bound)
    return f"{level} {'>' if bound == 'high' else '<'} ignoring (bound) {limit}"


def _range(quantity: str, rules: Rules) -> str:
    low, high = limits(rules)[quantity]
    return f"above {high:g}" if low is None else f"outside {low:g} to {high:g}"


def _fault(fault: Fault, settings: Settings) -> Alert:
    expr = _unhandled(fault, _is_open(fault.name), _recent(settings))
    return _alert_of(fault, expr, f"{_NAMED}: {fault.headline}", settings)


def _silent(settings: Settings) -> Alert:
    """Unlike the other faults, it starts after the last measurement. Its value is the time since then."""
    fault = FAULTS["silent"]
    condition = f"{AGE} and on ({_WHO}) {_is_open(fault.name)}"
    summary = _NAMED + ": silent{{ if ge $value 0.0 }} for {{ $value | humanizeDuration }}{{ end }}"
    # A replay passes through every age, but keeps moving the last measurement.
    at_rest = f"unless on ({_WHO}) changes({names.LAST_MEASURED}[{settings.alerts.wait_min}m]) > 0"
    return _alert_of(fault, _unhandled(fault, condition, f"{lately_heard(settings)} {at_rest}"), summary, settings)


def _unhandled(fault: Fault, condition: str, may_start: str) -> str:
    """It rests while the logbook has the fault in hand or another fault explains it, and comes back at any age."""
    handled = names.FAULT_HANDLED.where(fault=fault.name)
    explaining = [other.name for other in FAULTS.values() if fault.name in other.explains]
    # A fault that is accepted for good must not hide another for good.
    explained = f"({_is_open(*explaining)} unless on ({_WHO}, fault) {names.FAULT_HANDLED.where(status='accepted')})"
    exceptions = [handled, explained] if explaining else [handled]
    was_handled = f"last_over_time({handled}[1d])"
    return _held(alert_name(fault.name), _unless(condition, *exceptions), f"({may_start}) or {was_handled}")


def _alert_of(fault: Fault, expr: str, summary: str, settings: Settings) -> Alert:
    condition = fault.condition(settings.rules.network)
    name = alert_name(fault.name)
    return Alert(
        name,
        fault.title,
        severity_of(fault),
        "instrument",
        expr,
        summary,
        condition,
        fault.how_to_check,
        fault.remedies,
        fault,
    )


def _creep(settings: Settings) -> Alert:
    name, days = "AureoleCreep", settings.alerts.creep_notice_days
    return Alert(
        name,
        "Creeping toward a limit",
        "warning",
        "instrument",
        _held(name, _unexplained(f"{names.TIME_TO_LIMIT} < {days} * 86400"), _recent(settings), by=f"{_WHO}, quantity"),
        _NAMED + ": {{ $labels.quantity }} creeps toward its limit"
        "{{ if gt $value 0.0 }}, {{ $value | humanizeDuration }} away{{ end }}",
        f"A quantity has a significant trend that takes it to its limit within {days} days.",
        "The drift plot should show a steady slope. A single step points to a knock or a visit instead.",
        (
            "At the next visit, clean the quadrant detector's window and the collimator, and tighten the mount.",
            "If the trend goes on, plan the remedy for the fault ahead before the limit is reached.",
        ),
    )


def _rejections(settings: Settings) -> Alert:
    name, quantity = "AureoleRejections", "unexplained_rejection_rate"
    return Alert(
        name,
        "Rejections that weather does not explain",
        "warning",
        "instrument",
        _held(name, _unexplained(_beyond(quantity, "high")), _recent(settings)),
        _NAMED + ": weather does not explain its rejections"
        "{{ if ge $value 0.0 }} ({{ $value | humanizePercentage }} of measurements){{ end }}",
        "The share of measurements rejected for reasons other than cloud or the time of day is "
        f"{_range(quantity, settings.rules.network)}.",
        "Read the leading reasons on the instrument's page, and open a few rejected measurements.",
        (
            "For a wrong zenith angle, correct the instrument's clock or the site's coordinates.",
            "For missing, flat or saturated readings, check the head's cable, the battery and the collimator.",
            "If one channel keeps failing, have its filter and the filter wheel serviced.",
        ),
    )


def _calibration(settings: Settings) -> Alert:
    name = "AureoleCalibration"
    return Alert(
        name,
        "Due for the laboratory",
        "info",
        "instrument",
        _held(name, _unless(f"{names.LABORATORY_DUE} == 1", names.MUTED_UNTIL), _recent(settings)),
        _NAMED + ": it is due for the laboratory",
        "The calibration history says that the instrument needs new constants.",
        "The instrument's page gives the reason, and draws each channel's loss of light with its band.",
        (
            "Clean the windows and the collimator, and record it in the logbook.",
            "Transfer new constants from a reference instrument, and enter them in the register.",
            "If the drift goes on, send it to the laboratory to have the filters replaced.",
        ),
    )
