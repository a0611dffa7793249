"""An alert together with its runbook entry, so that neither exists without the other."""

from typing import Literal, NamedTuple

from processors.health.fault import Fault

Severity = Literal["critical", "warning", "info"]

# A fault's urgency says how much of the data it costs: all of them up to the first, and a good part up to the second.
_ALL_IS_LOST, _SOME_IS_LOST = 15, 65


def severity_of(fault: Fault) -> Severity:
    if fault.urgency <= _ALL_IS_LOST:
        return "critical"
    return "warning" if fault.urgency <= _SOME_IS_LOST else "info"


class Alert(NamedTuple):
    name: str
    title: str
    severity: Severity
    scope: Literal["instrument", "pipeline"]
    expr: str
    summary: str  # a Go template
    condition: str
    check: str
    remedies: tuple[str, ...]  # from cheap to costly
    fault: Fault | None = None  # the one that it follows from

    @property
    def anchor(self) -> str:
        return self.name.lower()


def firing(name: str) -> str:
    """A selector for the alert's own past, by which it stays on once it has fired."""
    return f'ALERTS{{alertname="{name}", alertstate="firing"}}'
