"""What to do about each alert, as Markdown for the manual and as HTML for the page."""

from html import escape

from markdown_it import MarkdownIt

from dashboards.alerts.model import Alert
from dashboards.alerts.rules import all_alerts
from processors.health.fault import Fault
from processors.health.quantities import QUANTITIES, limits
from streams.notices.links import alert_name
from streams.settings import Settings
from streams.wording import healthy_range


def anchor_of(fault: str) -> str:
    return alert_name(fault).lower()


def as_markdown(settings: Settings) -> str:
    entries = (f"## {alert.title}\n\n{_entry(alert)}" for alert in all_alerts(settings))
    parts = [_introduction(settings), *entries, _quantities(settings)]
    return "<!-- Generated from the alerts in dashboards/alerts/. -->\n" + "\n\n".join(parts) + "\n"


def as_html(settings: Settings) -> str:
    render = MarkdownIt(options_update={"html": False}).enable("table").render
    entries = (
        f'<h2 id="{alert.anchor}">{escape(alert.title)}</h2>\n{render(_entry(alert))}' for alert in all_alerts(settings)
    )
    return "".join([render(_introduction(settings)), *entries, render(_quantities(settings))])


def _introduction(settings: Settings) -> str:
    return (
        "# Faults and alerts\n\n"
        "Each runbook gives the condition, how to check it, and the remedies from cheap to costly. "
        f"An alert fires once its condition has held for {settings.alerts.wait_min} minutes. "
        "The limits are the network's; an instrument's own settings take their place. "
        "An instrument's alert is *critical* if all its data are being lost, a *warning* if some are lost or biased, "
        "and *info* if little is.\n\n"
        "`aureole logbook acknowledge INSTRUMENT` stops a known fault from paging, "
        "and `aureole logbook repair INSTRUMENT TEXT` records its repair."
    )


def _entry(alert: Alert) -> str:
    remedies = "\n".join(f"{number}. {remedy}" for number, remedy in enumerate(alert.remedies, 1))
    names = f"The alert is `{alert.name}` ({alert.severity})." + (f" {_about(alert.fault)}" if alert.fault else "")
    return "\n\n".join([alert.condition, f"**Check.** {alert.check}", remedies, names])


def _about(fault: Fault) -> str:
    unit = "a share" if fault.size_unit == "%" else f"in {fault.size_unit.strip()}"
    about = f"The fault is `{fault.name}`" + (f", and its size is {unit}." if fault.size_unit else ".")
    if fault.explains:
        about += f" It silences {', '.join(f'`{name}`' for name in fault.explains)}."
    return about


def _quantities(settings: Settings) -> str:
    bounds = limits(settings.rules.network)
    rows = [
        f"| `{name}` | {quantity.title} | {healthy_range(bounds.get(name), quantity.unit)} |"
        for name, quantity in QUANTITIES.items()
    ]
    return "\n".join(["## Watched quantities", "", "| `quantity` | meaning | healthy range |", "|---|---|---|", *rows])
