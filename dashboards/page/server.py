"""Runs the application on uvicorn, in a thread beside the caller's own work."""

import errno
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Thread

import uvicorn
from fastapi import FastAPI

from streams.errors import UnavailableError
from streams.settings import ServerSettings

_GRACE_S = 3


def listen(settings: ServerSettings) -> socket.socket:
    try:
        family, _, _, _, address = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            advice = "the port is in use; stop what uses it, or choose another with --port"
        elif isinstance(error, PermissionError):
            advice = "this user may not open that port; choose one above 1023 with --port"
        else:
            advice = "that is no address of this machine; check --host"
        raise UnavailableError(f"cannot listen on {settings.host}:{settings.port}: {advice}") from None
    # Connections inherit this. Without it, on one that is kept open, a body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


@contextmanager
def serving(app: FastAPI, listener: socket.socket) -> Iterator[None]:
    config = uvicorn.Config(
        app,
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,  # the guard must see the real peer, and decides itself which proxy to believe
        timeout_graceful_shutdown=_GRACE_S,
    )
    server = uvicorn.Server(config)
    thread = Thread(target=server.run, args=([listener],), name="server", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()
