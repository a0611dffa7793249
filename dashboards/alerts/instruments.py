"""Alerts on single instruments.

Limits reach these rules as series, so that an instrument's own settings hold for its alerts too.
"""

from dashboards.alerts.model import Alert, firing, sentences
from processors.health.model import FAULTS, Fault
from processors.health.quantities import limits
from processors.health.remedies import REMEDIES
from processors.rules import Rules
from streams.metrics import names
from streams.settings import Settings

_WHO = "instrument, site"
_NAMED = "{{ $labels.instrument }} at {{ $labels.site }}"
AGE = f"time() - max by ({_WHO}) ({names.LAST_MEASURED})"
SILENCE_LIMIT = f"max by ({_WHO}) ({names.SILENCE_LIMIT})"


def name_of(fault: Fault) -> str:
    return "Aureole" + fault.title().replace("_", "")


def instrument_alerts(settings: Settings) -> list[Alert]:
    hardware = [_hardware(fault, settings) for fault in FAULTS if fault != "silent"]
    return [*hardware, _silent(settings), _creep(settings), _rejections(settings), _calibration(settings)]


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


def _is_open(fault: Fault) -> str:
    return f"{names.FAULT_STATE.where(fault=fault)} == {names.FAULT_STATES['faulty']}"


def _beyond(quantity: str, bound: str) -> str:
    level, limit = names.LEVEL.where(quantity=quantity), names.LIMIT.where(quantity=quantity, bound=bound)
    return f"{level} {'>' if bound == 'high' else '<'} ignoring (bound) {limit}"


def _range(quantity: str, rules: Rules, unit: str = "") -> str:
    low, high = limits(rules)[quantity]
    return f"above {high:g}{unit}" if low is None else f"outside {low:g} to {high:g}{unit}"


def _hardware(fault: Fault, settings: Settings) -> Alert:
    rules, health = settings.rules.network, settings.rules.network.health
    summary, condition, check = {
        "robot": (
            "the robot has play",
            f"The gap between opposite branches of a cross stays {_range('vertical_branch_gap_deg', rules, '°')}. "
            f"Where there are no crosses, the sky scans' pointing scatters by over {health.max_scan_scatter_deg:g}°.",
            "Open a recent cross on the instrument's page. With play, its two branches peak apart, "
            "and the points of the target plot scatter.",
        ),
        "quadrant": (
            "the quadrant detector points off the Sun",
            f"The pointing error stays {_range('total_error_deg', rules, '°')}, while opposite branches agree.",
            "On the target plot the points cluster off centre. At the site, have the instrument track the Sun "
            "and see whether the spot of light falls on the collimator's mark.",
        ),
        "gain_mismatch": (
            "the sky and aureole gains disagree",
            f"The ratio of the two readings at 6° stays {_range('gain_ratio', rules)}.",
            "A recent almucantar shows a step at 6°. A sudden change suggests a web or an insect, a slow one dirt.",
        ),
        "obstruction": (
            "something blocks part of the sky",
            f"One compass sector was dark on {health.obstruction_days} days, "
            f"in at least {health.obstruction_dark_share * 100:g}% of the looks at it.",
            "The fault's evidence and the sky map give the bearing and the elevation. Compare them with the horizon.",
        ),
        "field_of_view": (
            "the field of view has changed",
            f"The field of view stays more than {health.max_field_of_view_change * 100:g}% from its usual value, "
            f"or {_range('field_of_view_deg', rules, '°')}.",
            "Find the day of the change on the drift plot, and compare a cross from before with one from after. "
            "If the optics were changed on purpose, set `health.usual_field_of_view_deg` for the instrument.",
        ),
    }[fault]
    expr = _held(name_of(fault), _is_open(fault), _recent(settings))
    remedies = sentences(REMEDIES[fault])
    return Alert(name_of(fault), "critical", "instrument", expr, f"{_NAMED}: {summary}", condition, check, remedies)


def _silent(settings: Settings) -> Alert:
    """The diagnosis tells silence by the other instruments. The clock tells it for a lone one too."""
    name, health = name_of("silent"), settings.rules.network.health
    # A replay passes through every age, but keeps moving the last measurement.
    at_rest = f"unless on ({_WHO}) changes({names.LAST_MEASURED}[{settings.alerts.wait_min}m]) > 0"
    overdue = f"{AGE} > {SILENCE_LIMIT} or ({AGE} and on ({_WHO}) {_is_open('silent')})"
    return Alert(
        name,
        "critical",
        "instrument",
        _held(name, overdue, f"{lately_heard(settings)} {at_rest}"),
        _NAMED + ": silent{{ if ge $value 0.0 }} for {{ $value | humanizeDuration }}{{ end }}",
        f"No measurement for {health.silent_after_days} days, or for {health.direct_sun_silent_after_days} "
        "where an instrument sends only direct-Sun readings.",
        "See whether its files still reach the folder or service that feeds Aureole, "
        "and whether they end up among the dead letters.",
        sentences(REMEDIES["silent"]),
    )


def _creep(settings: Settings) -> Alert:
    name, days = "AureoleCreep", settings.alerts.creep_notice_days
    return Alert(
        name,
        "warning",
        "instrument",
        _held(name, f"{names.TIME_TO_LIMIT} < {days} * 86400", _recent(settings), by=f"{_WHO}, quantity"),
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
        "warning",
        "instrument",
        _held(name, _beyond(quantity, "high"), _recent(settings)),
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
    name, quantity = "AureoleCalibration", "calibration_ratio"
    return Alert(
        name,
        "warning",
        "instrument",
        _held(name, f"{_beyond(quantity, 'high')} or {_beyond(quantity, 'low')}", _recent(settings)),
        _NAMED + ": the Sun calibration has drifted",
        f"The Langley constant, over the one in use, stays {_range(quantity, settings.rules.network)}.",
        "Run `aureole calibrate` on recent clear mornings. At a lowland site, aerosol alone moves the ratio "
        "by some percent, so compare it with the instrument's first weeks there. A wrong constant "
        "also bends the optical depth into an arch that is symmetric about noon.",
        (
            "Clean the windows and the collimator.",
            "Transfer a new constant from a reference instrument, and replay the days since the drift began.",
            "If the drift goes on, have the filters replaced.",
        ),
    )
