"""Writes the manual's tables of reason codes and of faults from their declarations: `python -m tools.reference`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from dashboards.alerts.model import severity_of
from processors.health.fault_list import FAULTS
from processors.kinds import KINDS, REASONS
from processors.rules import Rules

DOCS = Path(__file__).parents[1] / "docs"

_REASONS_INTRODUCTION = """\
# Reason codes

A result lists its reasons with the weightiest first. Each has a stable `code`, the `value` found and its `limit`. The
same codes say why a check could not run.

- The **cause** is `weather` for cloud and the time of day, `site` for what stands around the instrument or is known of
  the place, and `instrument` for the instrument and its data.
- The **effect** is that under the default rules. A reason `rejects` the measurement, `masks` single readings or
  channels, or only `notes` something. A published profile may reject where the default masks.
- A value marked % is stored as a share from 0 to 1.

`make generated` writes this page from the declarations in the code.
"""
_FAULTS_INTRODUCTION = """\
# Faults

These are the faults that Aureole names, the most urgent first, with their conditions under the default settings. The
[runbooks](runbooks.md) say how to check and mend each one, and the [diagnosis](methods/diagnosis.md) explains how
evidence raises and clears it.

`make generated` writes this page from the declarations in the code.
"""


def pages() -> dict[Path, str]:
    return {DOCS / "reasons.md": _reasons(), DOCS / "faults.md": _faults()}


def _reasons() -> str:
    rows = []
    for code, reason in sorted(REASONS.items()):
        kinds = [tag for tag, kind in KINDS.items() if reason in kind.reasons] or ["any"]
        value = ", ".join(part for part in (reason.measure, reason.unit.strip()) if part)
        rows.append([f"`{code}`", reason.words, reason.cause, reason.effect, value, ", ".join(kinds)])
    return _REASONS_INTRODUCTION + _table(["code", "meaning", "cause", "effect", "value", "kinds"], rows)


def _faults() -> str:
    rows = [
        [f"`{fault.name}`", fault.title, severity_of(fault), fault.condition(Rules()), ", ".join(fault.shown_by)]
        for fault in sorted(FAULTS.values(), key=lambda fault: fault.urgency)
    ]
    return _FAULTS_INTRODUCTION + _table(["fault", "meaning", "severity", "raised when", "seen in"], rows)


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (heads, ["---"] * len(heads), *rows)]
    return "\n" + "".join(f"| {line} |\n" for line in lines)


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
