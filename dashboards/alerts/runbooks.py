"""What to do about each alert, as Markdown for the manual and as HTML for the page."""

from markdown_it import MarkdownIt

from dashboards.alerts.instruments import name_of
from dashboards.alerts.model import Alert
from dashboards.alerts.rules import all_alerts
from processors.health.model import Fault
from streams.settings import Settings


def anchor_of(fault: Fault) -> str:
    return name_of(fault).lower()


def as_markdown(settings: Settings) -> str:
    parts = [_introduction(settings), *(f"## {alert.name}\n\n{_entry(alert)}" for alert in all_alerts(settings))]
    return "<!-- Generated from the alerts in dashboards/alerts/. -->\n" + "\n\n".join(parts) + "\n"


def as_html(settings: Settings) -> str:
    render = MarkdownIt(options_update={"html": False}).render
    entries = (f'<h2 id="{alert.anchor}">{alert.name}</h2>\n{render(_entry(alert))}' for alert in all_alerts(settings))
    return str(render(_introduction(settings))) + "".join(entries)


def _introduction(settings: Settings) -> str:
    return (
        "# Runbooks\n\n"
        f"An alert fires once its condition has held for {settings.alerts.wait_min} minutes. "
        "The limits below are the network's; an instrument's own settings take their place.\n\n"
        "After a repair, record it with `aureole maintenance INSTRUMENT --note TEXT`. "
        "The alert resolves when new measurements show that the fault is gone."
    )


def _entry(alert: Alert) -> str:
    remedies = "\n".join(f"{number}. {remedy}" for number, remedy in enumerate(alert.remedies, 1))
    return (
        f"**Condition** ({alert.severity}). {alert.condition}\n\n"
        f"**How to check.** {alert.check}\n\n"
        f"**Remedies**, from cheap to costly:\n\n{remedies}"
    )
