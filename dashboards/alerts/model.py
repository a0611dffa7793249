"""An alert together with its runbook entry, so that neither exists without the other."""

import re
from typing import Literal, NamedTuple


class Alert(NamedTuple):
    name: str
    severity: Literal["critical", "warning"]
    scope: Literal["instrument", "pipeline"]
    expr: str
    summary: str  # a Go template
    condition: str
    check: str
    remedies: tuple[str, ...]  # from cheap to costly

    @property
    def anchor(self) -> str:
        return self.name.lower()


def sentences(text: str) -> tuple[str, ...]:
    return tuple(re.split(r"(?<=\.) (?=[A-Z])", text))


def firing(name: str) -> str:
    """A selector for the alert's own past, by which it stays on once it has fired."""
    return f'ALERTS{{alertname="{name}", alertstate="firing"}}'
