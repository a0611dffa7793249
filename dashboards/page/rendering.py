"""The templates, and what each of them may call."""

from importlib.metadata import version

from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from dashboards.alerts.runbooks import anchor_of
from dashboards.page import addresses, words
from dashboards.page.standing import beyond
from processors.health.quantities import QUANTITIES
from processors.kinds import declared, in_words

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
    "link": addresses.link,
    "link_to_measurement": addresses.link_to_measurement,
    "anchor_of": anchor_of,
    "beyond": beyond,
    "zip": zip,
    "in_words": in_words,
    "QUANTITIES": QUANTITIES,
    "declared": declared,
    "PLOTLY_VERSION": version("plotly"),
}


def render(view: str, *, status: int = 200, root: str = "", simulated: bool = False, **context: object) -> HTMLResponse:
    """`root` leads from the address asked for back to the page's own folder."""
    page = _TEMPLATES.get_template(f"{view}.html").render(view=view, root=root, simulated=simulated, **context)
    # A parser would read a bare CR in a name as LF.
    return HTMLResponse(page.replace("\r", "&#13;"), status)
