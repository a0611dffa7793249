"""`aureole report`."""

import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from aureole.cli import options
from aureole.cli.logbook_reading import opened
from aureole.cli.terminal import say


def report(
    week: Annotated[
        str | None, Option(metavar="WEEK", help="Monday to Sunday: 2025-W14, one of its days, or `last`.")
    ] = None,
    month: Annotated[str | None, Option(metavar="MONTH", help="A month: 2025-04, or `last`.")] = None,
    site: Annotated[str | None, Option(metavar="NAME", help="Only this site; the whole network by default.")] = None,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The HTML file to write. `-` is standard output.")
    ] = Path("report.html"),
    database: options.Database = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Write a report of a week or a month as one HTML file; by default, of the last seven days with data."""
    if week is not None and month is not None:
        raise BadParameter("give a week or a month, not both", param_hint="--month")

    from dashboards.report import period
    from dashboards.report.document import newest_day, report_html
    from streams.atomic import replacing

    today = datetime.now(UTC).date()
    with opened(settings_file, database) as (store, settings):
        if week is not None:
            days = period.week(week, today)
        elif month is not None:
            days = period.month(month, today)
        else:
            days = period.latest_days(newest_day(store, settings, site), today)
        html = report_html(store, settings, days.first_day, days.last_day, site).encode()
    if output == Path("-"):
        sys.stdout.buffer.write(html)
        return
    with replacing(output) as scratch:
        scratch.write_bytes(html)
    say(f"Wrote the report of {days.first_day} to {days.last_day} to {output}.")
