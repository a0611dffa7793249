"""What a view is given, the templates, and what each of them may call."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, NamedTuple

from fastapi import Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from dashboards.alerts.runbooks import anchor_of
from dashboards.page import addresses, words
from dashboards.page.addresses import ROUTE_PARAMETERS
from dashboards.page.charts.table import rows_as_html
from dashboards.page.filters import Filters
from dashboards.page.guard import Writer
from dashboards.plots.figures import figures_of
from processors.health.fault_list import FAULTS, declared_fault
from processors.health.marks import touching
from processors.health.quantities import QUANTITIES
from processors.kinds import KINDS, declared, in_words
from processors.results import VERDICTS
from streams import wording
from streams.instrument_state import beyond
from streams.instrument_state.calibration import laboratory_verdict, lost_light
from streams.instrument_state.counts import kept_share
from streams.logbook.entries import headline
from streams.logbook.handling import described, standing
from streams.notices.tasks import absence, catching_up_notice, tasks_of
from streams.settings import Settings
from streams.store import logbook
from streams.store.database import Store

_TEMPLATES = Environment(
    loader=PackageLoader("dashboards.page"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals |= {
    "words": words,
    "wording": wording,
    "absence": absence,
    "headline": headline,
    "laboratory_verdict": laboratory_verdict,
    "lost_light": lost_light,
    "kept_share": kept_share,
    "standing": standing,
    "tasks_of": tasks_of,
    "addresses": addresses,
    "link": addresses.link,
    "anchor_of": anchor_of,
    "declared": declared,
    "declared_fault": declared_fault,
    "described": described,
    "figures_of": figures_of,
    "beyond": beyond,
    "in_words": in_words,
    "rows_as_html": rows_as_html,
    "touching": touching,
    "zip": zip,
    "FAULTS": FAULTS,
    "KINDS": KINDS,
    "QUANTITIES": QUANTITIES,
    "VERDICTS": VERDICTS,
    "PLOTLY_VERSION": version("plotly"),
}


class PageRequest(NamedTuple):
    store: Store
    settings: Settings
    query: Mapping[str, str]  # as it was asked, for the links that lead back here
    writer: Writer

    def render(self, view: str, *, status: int = 200, **context: object) -> HTMLResponse:
        """The view, under a word on the logbook entry that its address says was just recorded."""
        entry_id = self.query.get("recorded", "")
        recorded = logbook.entry_with_id(self.store, entry_id) if entry_id.isalnum() else None
        query = {name: value for name, value in self.query.items() if name != "recorded"}
        here = addresses.link("" if view == "network" else view, query)
        own = {"writer": self.writer, "here": here, "recorded": recorded, "json_link": self._json_link}
        own["catching_up"] = catching_up_notice(self.store)
        return render(view, status=status, **own, **context)

    def _json_link(self, route: str, **more: object) -> str:
        """The address of the same rows as JSON: the same filters, and the same page of them."""
        kept = {name: value for name, value in self.query.items() if name in ROUTE_PARAMETERS[route]}
        return addresses.link(f"api/v1/{route}", kept, **more)


# A view's second parameter is a model of `Fields`, which FastAPI fills from the address.
View = Callable[[PageRequest, Any], Response]


def render(view: str, *, status: int = 200, **context: object) -> HTMLResponse:
    """`root` in the context leads from the address asked for back to the page's own folder."""
    usual = {"root": "", "simulated": False, "filters": Filters(), "writer": Writer(), "here": "./", "recorded": None}
    usual |= {"catching_up": None, "today": datetime.now(UTC).date()}
    page = _TEMPLATES.get_template(f"{view}.html").render(usual | context, view=view)
    # A parser would read a bare CR in a name as LF.
    return HTMLResponse(page.replace("\r", "&#13;"), status)
