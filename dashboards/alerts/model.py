"""An alert together with its runbook entry, so that neither exists without the other."""

from typing import Literal, NamedTuple

from processors.health.fault import Fault


class Alert(NamedTuple):
    name: str
    title: str
    severity: Literal["critical", "warning", "info"]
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
