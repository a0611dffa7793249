"""Puts the page, its forms, the JSON routes, `/metrics` and the probes together."""

import reprlib
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from importlib.resources import files
from inspect import signature
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dashboards.page import api, downloads, forms
from dashboards.page.filters import Fields
from dashboards.page.guard import Guard
from dashboards.page.land import land_png
from dashboards.page.rendering import PageRequest, View, render
from dashboards.page.turns import Turns
from dashboards.page.views import calendar, day, entry, instrument, lists, measurement, network, report, world_map
from streams.errors import AureoleError
from streams.metrics.exposition import CONTENT_TYPE, Exposition
from streams.settings import Settings
from streams.store.database import Store
from streams.store.readiness import check_ready
from streams.wording import sentence

VIEWS: dict[str, View] = {
    "/": network.view,
    "/map": world_map.view,
    "/calendar": calendar.view,
    "/instrument": instrument.view,
    "/day": day.view,
    "/measurements": lists.measurements,
    "/measurement": measurement.view,
    "/faults": lists.faults,
    "/logbook": lists.logbook,
    "/entry": entry.view,
    "/login": entry.login,
    "/reports": report.choice,
    "/report": report.view,
    "/dead-letters": lists.dead_letters,
    "/runbooks": lists.runbooks,
}
_HEADERS = {
    # plotly.js styles its charts inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}
_KEPT_LONG = {"Cache-Control": "max-age=31536000, immutable"}
_STOCK_PROBLEMS = {"Not Found": "nothing has this address", "Method Not Allowed": "this address does not take that"}
_VIEWS_AT_ONCE = 2  # more would only share the one interpreter; with fewer, a slow view would hold up all


def create_app(store: Store, settings: Settings, lag: Callable[[], dict[str, int]] | None = None) -> FastAPI:
    app = FastAPI(openapi_url=None)  # its documentation pages load scripts from outside
    guard, turns = Guard(settings), Turns(_VIEWS_AT_ONCE)

    def endpoint(view: View) -> Callable[..., Awaitable[Response]]:
        async def answer(request: Request, fields: Fields) -> Response:
            asked = PageRequest(store, settings, request.query_params, guard.writer(request))
            return await turns.answer(partial(view, asked, fields), same_as=(view, str(asked.query), asked.writer))

        _, its_fields, *_ = signature(view).parameters.values()
        answer.__annotations__["fields"] = Annotated[its_fields.annotation, Query()]
        return answer

    for path, view in (VIEWS | api.VIEWS).items():
        app.add_api_route(path, endpoint(view))
    app.include_router(forms.router(store, settings, guard))
    app.include_router(downloads.router(store, settings))
    _add_probes(app, store, Exposition(store, settings, lag))
    _add_files(app)
    for error in (HTTPException, RequestValidationError, AureoleError):
        app.add_exception_handler(error, _explain)
    app.add_middleware(RequestBodyLimitMiddleware, max_body_size=forms.MAX_FORM_BYTES)
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.add_middleware(_CommonHeaders)
    return app


def _add_probes(app: FastAPI, store: Store, exposition: Exposition) -> None:
    """None of these waits behind the page's readers."""
    scrapes, checks = Turns(1), Turns(1)

    def check() -> Response:
        check_ready(store)
        return PlainTextResponse("ready\n")

    @app.get("/metrics")
    async def metrics() -> Response:
        return await scrapes.answer(lambda: Response(exposition.render(), media_type=CONTENT_TYPE), same_as="metrics")

    @app.get("/healthz")
    async def healthz() -> Response:
        return PlainTextResponse("ok\n")

    @app.get("/readyz")
    async def readyz() -> Response:
        return await checks.answer(check, same_as="readyz")


def _add_files(app: FastAPI) -> None:
    drawing = Turns(1)

    @app.get("/static/plotly.js")
    def plotly() -> Response:
        return FileResponse(str(files("plotly") / "package_data" / "plotly.min.js"), headers=_KEPT_LONG)

    @app.get("/static/land.png")
    async def land() -> Response:
        return await drawing.answer(lambda: Response(land_png(), media_type="image/png", headers=_KEPT_LONG))

    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))


def _explain(request: Request, error: Exception) -> Response:
    status, problem, path = 503, str(error), request.scope["path"]
    if isinstance(error, HTTPException):
        status, problem = error.status_code, _STOCK_PROBLEMS.get(error.detail, error.detail)
    elif isinstance(error, RequestValidationError):
        status, problem = 400, "; ".join(map(_mistake, error.errors()))
    if path.startswith("/api/"):
        return JSONResponse({"error": problem}, status)
    if path == "/readyz":
        return PlainTextResponse(f"{problem}\n", status)
    root, sent = "../" * (path.count("/") - 1), dict(request.query_params)
    return render("error", status=status, root=root, code=status, problem=problem, sent=sent)


def _mistake(error: Mapping[str, Any]) -> str:
    """It names the field and its value. Where no one field is wrong, it quotes nothing: a password may be there."""
    _, *field = error["loc"]
    words = error["msg"].removeprefix("Value error, ")
    return f"{field[0]}: {reprlib.repr(error['input'])} will not do. {sentence(words)}" if field else words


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
