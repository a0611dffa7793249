"""Links from a notice, an alert or a report to the built-in page."""

from urllib.parse import quote

from streams.metrics.settings import AlertSettings
from streams.settings import Settings


def page_url(settings: Settings) -> str:
    """With no slash at its end. Where `alerts.page_url` is not set, it follows the server's port."""
    if settings.alerts.page_url == AlertSettings().page_url and settings.server.port:
        return f"http://127.0.0.1:{settings.server.port}"
    return settings.alerts.page_url.rstrip("/")


def instrument_url(settings: Settings, instrument: str) -> str:
    return f"{page_url(settings)}/instrument?instrument={quote(instrument, safe='')}"


def runbook_url(settings: Settings, alert: str) -> str:
    return f"{page_url(settings)}/runbooks#{alert.lower()}"


def alert_name(fault: str) -> str:
    """`gain_mismatch` gives AureoleGainMismatch."""
    return "Aureole" + fault.title().replace("_", "")
