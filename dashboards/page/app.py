"""Puts the page, the JSON routes, `/metrics` and the probes together."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dashboards.page.api import Api
from dashboards.page.rendering import render
from dashboards.page.views import instrument, lists, measurement, network
from streams.errors import UnavailableError
from streams.metrics.exposition import CONTENT_TYPE, Exposition
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store

View = Callable[[Store, Settings, Mapping[str, str]], Response]

VIEWS: dict[str, View] = {
    "/": network.view,
    "/instrument": instrument.view,
    "/measurements": lists.measurements,
    "/measurement": measurement.view,
    "/faults": lists.faults,
    "/dead-letters": lists.dead_letters,
    "/runbooks": lists.runbooks,
}
_HEADERS = {
    # plotly.js styles its charts inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_STOCK_PROBLEMS = {"Not Found": "nothing has this address", "Method Not Allowed": "everything here is read-only"}


def create_app(store: Store, settings: Settings, lag: Callable[[], dict[str, int]] | None = None) -> FastAPI:
    app = FastAPI(openapi_url=None)  # its documentation pages load scripts from outside
    exposition = Exposition(store, settings, lag)

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(exposition.render(), media_type=CONTENT_TYPE)

    @app.get("/healthz")
    async def healthz() -> Response:
        return PlainTextResponse("ok\n")

    @app.get("/readyz")
    def readyz() -> Response:
        queries.dead_letters(store, limit=1)
        return PlainTextResponse("ready\n")

    @app.get("/static/plotly.js")
    def plotly() -> Response:
        path = str(files("plotly") / "package_data" / "plotly.min.js")
        return FileResponse(path, headers={"Cache-Control": "max-age=31536000, immutable"})

    for path, view in VIEWS.items():
        app.add_api_route(path, _endpoint(partial(view, store, settings)))
    app.include_router(Api(store, settings).router())
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.add_exception_handler(HTTPException, _explain)
    app.add_exception_handler(UnavailableError, _explain)
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.add_middleware(_CommonHeaders)
    return app


def _endpoint(view: Callable[[Mapping[str, str]], Response]) -> Callable[[Request], Response]:
    def endpoint(request: Request) -> Response:
        return view(request.query_params)

    return endpoint


def _explain(request: Request, error: Exception) -> Response:
    status, problem, path = 503, str(error), request.scope["path"]
    if isinstance(error, HTTPException):
        status, problem = error.status_code, _STOCK_PROBLEMS.get(error.detail, error.detail)
    if path.startswith("/api/"):
        return JSONResponse({"error": problem}, status)
    if path == "/readyz":
        return PlainTextResponse(f"{problem}\n", status)
    return render("error", status=status, root="../" * (path.count("/") - 1), code=status, problem=problem)


class _CommonHeaders:
    """Also answers HEAD as GET, for uptime checks: the server leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        asked = {**scope, "method": "GET"} if scope.get("method") == "HEAD" else scope
        await self._app(asked, receive, send_with_headers)
