"""The only requests that change anything: a logbook entry, a login and a logout."""

from collections.abc import Awaitable, Callable
from functools import partial
from urllib.parse import parse_qsl

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from dashboards.page.addresses import way_back
from dashboards.page.guard import COOKIE, Guard
from dashboards.page.rendering import PageRequest
from dashboards.page.turns import Turns
from dashboards.page.views import entry
from streams.access.logins import Logins, TooManyTriesError, WrongPasswordError
from streams.settings import Settings
from streams.store.database import Store

MAX_FORM_BYTES = 65_536  # the longest note, with every character escaped
_MAX_FIELDS = 20
_SEE_OTHER = 303

_Handler = Callable[[Request, PageRequest], Response]


class Forms:
    def __init__(self, store: Store, settings: Settings, guard: Guard) -> None:
        self._store, self._settings, self._guard = store, settings, guard

    def router(self) -> APIRouter:
        router = APIRouter()
        for path, handler in (("/entry", self._record), ("/login", self._log_in), ("/logout", self._log_out)):
            router.add_api_route(path, self._endpoint(handler), methods=["POST"])
        return router

    def _endpoint(self, handler: _Handler) -> Callable[[Request], Awaitable[Response]]:
        turns = Turns(1)

        async def submit(request: Request) -> Response:
            self._guard.check_source(request)
            form = PageRequest(self._store, self._settings, await _fields(request), self._guard.writer(request))
            return await turns.answer(partial(handler, request, form))

        return submit

    def _record(self, _: Request, form: PageRequest) -> Response:
        return entry.submit(form)

    def _log_in(self, request: Request, form: PageRequest) -> Response:
        user, password = form.query.get("user", ""), form.query.get("password", "")
        back = way_back(form.query.get("back"))
        again = form._replace(query={"user": user, "back": back})  # the password goes no further
        try:
            token = self._logins().log_in(user, password, self._guard.client_address(request))
        except WrongPasswordError as error:
            return entry.login(again, str(error), status=403)
        except TooManyTriesError as error:
            refusal = entry.login(again, str(error), status=429)
            refusal.headers["Retry-After"] = str(error.wait_s)
            return refusal
        return self._with_cookie(request, back, token, round(3600 * self._settings.access.login_hours))

    def _log_out(self, request: Request, form: PageRequest) -> Response:
        self._logins().log_out(request.cookies.get(COOKIE, ""))
        return self._with_cookie(request, way_back(form.query.get("back")), "", lasts_s=0)

    def _logins(self) -> Logins:
        if self._guard.logins is None:
            raise HTTPException(403, "nobody logs in here: `password_file` under [access] is not set")
        return self._guard.logins

    def _with_cookie(self, request: Request, back: str, token: str, lasts_s: int) -> Response:
        """With no path, the cookie keeps to the page's own folder under a proxy's prefix."""
        answer = RedirectResponse(back, _SEE_OTHER)
        is_encrypted = request.headers.get("origin", "").startswith("https://")
        answer.set_cookie(COOKIE, token, lasts_s, path=None, secure=is_encrypted, httponly=True, samesite="lax")
        return answer


async def _fields(request: Request) -> dict[str, str]:
    if not request.headers.get("content-type", "").startswith("application/x-www-form-urlencoded"):
        raise HTTPException(415, "send the form as application/x-www-form-urlencoded")
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_FORM_BYTES:
            raise HTTPException(413, f"the form is larger than {MAX_FORM_BYTES:,} bytes, so nothing was written")
    try:
        return dict(parse_qsl(body.decode(errors="replace"), max_num_fields=_MAX_FIELDS))
    except ValueError:
        raise HTTPException(400, f"the form has more than {_MAX_FIELDS} fields") from None
