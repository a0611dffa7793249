"""Links from a notice, an alert or a report to the built-in page."""

import socket
from ipaddress import ip_address
from urllib.parse import quote

from streams.metrics.settings import AlertSettings
from streams.settings import Settings


def page_url(settings: Settings) -> str:
    """With no slash at its end. Where `alerts.page_url` is not set, it follows the server's address and port."""
    if settings.alerts.page_url == AlertSettings().page_url and settings.server.port:
        return f"http://{_host_to_reach(settings)}:{settings.server.port}"
    return settings.alerts.page_url.rstrip("/")


def _host_to_reach(settings: Settings) -> str:
    bound = settings.server.host
    try:
        address = ip_address(bound)
    except ValueError:  # a name, or nothing for every address
        return bound or socket.gethostname()
    if settings.access.hosts and not address.is_loopback:
        return settings.access.hosts[0]
    if address.is_unspecified:
        return socket.gethostname()
    return f"[{bound}]" if address.version == 6 else bound


def instrument_url(settings: Settings, instrument: str) -> str:
    return f"{page_url(settings)}/instrument?instrument={quote(instrument, safe='')}"


def runbook_url(settings: Settings, alert: str) -> str:
    return f"{page_url(settings)}/runbooks#{alert.lower()}"


def alert_name(fault: str) -> str:
    """`gain_mismatch` gives AureoleGainMismatch."""
    return "Aureole" + fault.title().replace("_", "")
