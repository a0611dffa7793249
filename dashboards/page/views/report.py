"""The report, and the choice of its site and days."""

from datetime import UTC, date, datetime, timedelta

from fastapi import HTTPException, Response
from fastapi.responses import HTMLResponse

from dashboards.page.filters import DAY, Filters, read_filters
from dashboards.page.rendering import PageRequest
from streams.errors import SettingsError
from streams.store import browsing

_WEEK = timedelta(days=7)


def choice(request: PageRequest) -> Response:
    sites = browsing.sites(request.store)
    filters = read_filters(request.query).among_sites(sites)
    last = _last_day(request, filters)
    month_begins = last.replace(day=1)
    periods = {
        "The last seven days with data": (last - _WEEK + DAY, last),
        f"{last:%B %Y}": (month_begins, last),
        f"{month_begins - DAY:%B %Y}": ((month_begins - DAY).replace(day=1), month_begins - DAY),
    }
    return request.render("reports", filters=filters, sites=sites, periods=periods)


def view(request: PageRequest) -> Response:
    """Without dates, the last seven days with data."""
    from dashboards.report.document import report_html  # it loads matplotlib

    filters = read_filters(request.query).among_sites(browsing.sites(request.store))
    last = filters.last or max(_last_day(request, filters), filters.first or date.min)
    first = filters.first or last - _WEEK + DAY
    try:
        return HTMLResponse(report_html(request.store, request.settings, first, last, filters.site))
    except SettingsError as error:
        raise HTTPException(400, str(error)) from None


def _last_day(request: PageRequest, filters: Filters) -> date:
    return browsing.last_day(request.store, site=filters.site) or datetime.now(UTC).date()
