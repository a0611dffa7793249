"""One request to AERONET's version 3 web service, and what its reply means."""

import difflib
import re
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime

import requests

from streams.codec import Batch, Received
from streams.errors import BadInput
from streams.feeds.settings import FeedSettings, Product
from streams.readers.files import read_bytes
from streams.readers.text.lines import shown_lines
from streams.text import as_text

MAX_REPLY_BYTES = 50_000_000
_SAMPLE_BYTES = 1_000_000
_ALL_POINTS = 10
_HEADER = re.compile(rb"date\(.{0,200}time\(", re.IGNORECASE)
_BANNER = re.compile(r"AERONET (?:Data Download|Version 3)", re.IGNORECASE)
_TROUBLE = re.compile(r"error|invalid|not (?:valid|found)|denied|unavailable|maintenance|too many", re.IGNORECASE)


class ServiceError(Exception):
    """A request that is worth repeating later."""

    def __init__(self, cause: str, *, everyone_waits: bool = False, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.everyone_waits, self.retry_after_s = everyone_waits, retry_after_s


class UnknownSiteError(Exception):
    """The service has answered with other sites' rows, as it does for a name that it does not know."""

    def __init__(self, site: str, others: Collection[str]) -> None:
        close = difflib.get_close_matches(site, others, n=1)
        hint = f"did you mean {close[0]}?" if close else "write it as AERONET's list of sites does"
        super().__init__(f"AERONET knows no such site, and answered with the rows of others: {hint}")


def fetch(site: str, product: Product, first: date, last: date, settings: FeedSettings) -> Batch | None:
    """The rows of a range of days. None for a blank reply, which does not prove that there are none."""
    script = "print_web_data_v3" if product.startswith("AOD") else "print_web_data_raw_sky_v3"
    query: dict[str, str | int] = {"site": site}
    for suffix, day in (("", first), ("2", last)):
        query |= {f"year{suffix}": day.year, f"month{suffix}": day.month, f"day{suffix}": day.day}
    query |= {product: 1, "AVG": _ALL_POINTS, "if_no_html": 1}
    name, body = f"AERONET {product} {first}/{site}", bytearray()
    for chunk in _download(f"{settings.aeronet_url.rstrip('/')}/{script}", query, settings.aeronet_timeout_s):
        body += chunk
        if len(body) - len(chunk) < _SAMPLE_BYTES <= len(body):  # the whole network's rows would take hours
            _check_site(read_bytes(name, bytes(body)), site)
    if _HEADER.search(body):
        items = read_bytes(name, bytes(body))
        _check_site(items, site)
        if not body.endswith((b"\n", b">")) and (not items or isinstance(items[-1], BadInput)):
            raise ServiceError("the reply was cut short")
        return items
    text = " ".join(" ".join(shown_lines(as_text(bytes(body[:20_000])))).split())
    if not text:
        return None
    if _BANNER.match(text) and not _TROUBLE.search(text):
        return []
    raise ServiceError(f"it answered {text[:200]!r}")


def _download(url: str, query: dict[str, str | int], timeout_s: float) -> Iterator[bytes]:
    deadline, size = time.monotonic() + timeout_s, 0
    try:
        with requests.get(url, query, headers={"User-Agent": "aureole"}, timeout=timeout_s, stream=True) as reply:
            if reply.status_code != 200:
                raise ServiceError(
                    f"it answered with HTTP status {reply.status_code}",
                    everyone_waits=reply.status_code in (403, 429, 502, 503, 504),
                    retry_after_s=_seconds_until(reply.headers.get("Retry-After", "")),
                )
            for chunk in reply.iter_content(1 << 14):
                size += len(chunk)
                if size > MAX_REPLY_BYTES or time.monotonic() > deadline:
                    raise ServiceError("the reply is too long or too slow; lower feeds.aeronet_request_days")
                yield chunk
    except requests.Timeout:
        raise ServiceError(f"no reply within {timeout_s:g} s", everyone_waits=True) from None
    except requests.RequestException as error:
        raise ServiceError(f"the connection failed ({type(error).__name__})", everyone_waits=True) from None


def _seconds_until(retry_after: str) -> float:
    with suppress(ValueError, TypeError, OverflowError):
        if retry_after.isdigit():
            return float(retry_after)
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    return 0.0


def _check_site(items: Batch, site: str) -> None:
    names = {item.message.site.name for item in items if isinstance(item, Received)}
    if any(name.casefold() != site.casefold() for name in names):
        raise UnknownSiteError(site, names)
