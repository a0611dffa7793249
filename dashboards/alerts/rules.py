"""The rule file that Prometheus loads."""

from typing import Any

import yaml

from dashboards.alerts.instruments import instrument_alerts
from dashboards.alerts.model import Alert
from dashboards.alerts.pipeline import pipeline_alerts
from streams.notices import links
from streams.settings import Settings


class _Dumper(yaml.SafeDumper):
    def represent_scalar(self, tag: str, value: Any, style: str | None = None) -> yaml.ScalarNode:
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)


def all_alerts(settings: Settings) -> list[Alert]:
    return [*instrument_alerts(settings), *pipeline_alerts(settings)]


def rule_file(settings: Settings) -> str:
    # One group is evaluated in order, and the pipeline's alerts must reach Alertmanager before those that they mute.
    alerts = sorted(all_alerts(settings), key=lambda alert: alert.scope != "pipeline")
    group = {"name": "aureole", "rules": [_rule(alert, settings) for alert in alerts]}
    text = yaml.dump({"groups": [group]}, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=120)
    return "# Generated from the settings. After changing them, run `aureole deploy` again.\n" + text


def _rule(alert: Alert, settings: Settings) -> dict[str, object]:
    annotations = {
        "summary": alert.summary,
        "description": alert.condition,
        "remedy": " ".join(alert.remedies),
        "runbook_url": links.runbook_url(settings, alert.name),
    }
    if alert.scope == "instrument":
        annotations["page_url"] = links.instrument_url(settings, "") + "{{ $labels.instrument | urlquery }}"
    return {
        "alert": alert.name,
        "expr": alert.expr,
        "for": f"{settings.alerts.wait_min}m",
        "labels": {"severity": alert.severity, "scope": alert.scope},
        "annotations": annotations,
    }
