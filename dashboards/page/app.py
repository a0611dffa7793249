"""Puts the page, the JSON routes, `/metrics` and the probes together."""

from collections.abc import Callable

from fastapi import FastAPI, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from streams.errors import UnavailableError
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store


def create_app(store: Store, settings: Settings, lag: Callable[[], dict[str, int]] | None = None) -> FastAPI:
    app = FastAPI(openapi_url=None)

    @app.get("/metrics")
    def metrics() -> Response:
        from streams.metrics.exposition import Exposition

        return Response(Exposition(store, settings, lag).render(), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    @app.get("/healthz")
    async def healthz() -> Response:
        return PlainTextResponse("ok\n")

    @app.get("/readyz")
    def readyz() -> Response:
        queries.dead_letters(store, limit=1)
        return PlainTextResponse("ready\n")

    @app.exception_handler(UnavailableError)
    def unavailable(request: Request, error: UnavailableError) -> Response:
        return PlainTextResponse(f"{error}\n", 503)

    return app
