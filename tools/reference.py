"""Writes the manual's page of reason codes from their declarations: `python -m tools.reference`."""

from pathlib import Path

from processors.kinds import KINDS, REASONS
from processors.reasons import ReasonCode

PAGE = Path(__file__).parents[1] / "docs/reasons.md"

_INTRODUCTION = """\
<!-- Generated from the declarations in processors/. -->
# Reason codes

A result lists its reasons with the weightiest first, each with its `code`, the `value` found and its `limit`. The same
codes say why a check could not run. Under the default rules a reason `rejects` the measurement, `masks` a part of it,
or only `notes` something. Its cause is the `weather`, the `site` or the `instrument`.
Percentages are stored as shares.
"""
_TABLE_HEAD = "| code | effect, cause | meaning (value) |\n|---|---|---|\n"


def reasons_page() -> str:
    rows_by_kinds: dict[str, list[str]] = {}
    for _, reason in sorted(REASONS.items()):
        kinds = ", ".join(f"`{tag}`" for tag, kind in KINDS.items() if reason in kind.reasons)
        rows_by_kinds.setdefault(kinds or "Any kind", []).append(_row(reason))
    tables = (f"\n## {kinds}\n\n{_TABLE_HEAD}{''.join(rows)}" for kinds, rows in sorted(rows_by_kinds.items()))
    return _INTRODUCTION + "".join(tables)


def _row(reason: ReasonCode) -> str:
    value = ", ".join(part for part in (reason.measure, reason.unit.strip()) if part)
    meaning = f"{reason.words} ({value})" if value else reason.words
    return f"| `{reason.code}` | {reason.effect}, {reason.cause} | {meaning} |\n"


if __name__ == "__main__":
    PAGE.write_text(reasons_page(), encoding="utf-8")
