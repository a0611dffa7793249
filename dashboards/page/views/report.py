"""The report, and the choice of its site and days."""

from datetime import UTC, date, datetime

from fastapi import HTTPException, Response
from fastapi.responses import HTMLResponse

from dashboards.page.filters import DAY, Filters
from dashboards.page.rendering import PageRequest
from dashboards.report import period
from streams.errors import SettingsError
from streams.store import browsing


def choice(request: PageRequest, filters: Filters) -> Response:
    sites = browsing.sites(request.store)
    filters = filters.among_sites(sites)
    today = datetime.now(UTC).date()
    newest = browsing.last_day(request.store, site=filters.site) or today
    periods = {
        "Last week": period.week("last", today),
        "Last month": period.month("last", today),
        "The last seven days with data": period.latest_days(newest, today),
        f"{newest:%B %Y}": period.month(f"{newest:%Y-%m}", today),
    }
    return request.render("reports", filters=filters, sites=sites, periods=periods)


def view(request: PageRequest, filters: Filters) -> Response:
    """Without dates, the last seven days with data."""
    from dashboards.report.document import report_html  # it loads matplotlib

    filters = filters.among_sites(browsing.sites(request.store))
    latest = period.latest_days(browsing.last_day(request.store, site=filters.site), datetime.now(UTC).date())
    last = filters.last or max(latest.last_day, filters.first or date.min)
    first = filters.first or last - period.WEEK + DAY
    try:
        return HTMLResponse(report_html(request.store, request.settings, first, last, filters.site))
    except SettingsError as error:
        raise HTTPException(400, str(error)) from None
