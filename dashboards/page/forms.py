"""The only requests that change anything: a logbook entry, a login and a logout."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from dashboards.page.addresses import way_back
from dashboards.page.guard import COOKIE, Guard
from dashboards.page.rendering import PageRequest
from dashboards.page.turns import Turns
from dashboards.page.views import entry
from dashboards.page.views.entry import EntryFields, LoginFields
from streams.access.logins import Logins, TooManyTriesError, WrongPasswordError
from streams.settings import Settings
from streams.store.database import Store

MAX_FORM_BYTES = 65_536  # the longest note, with every character escaped
_SEE_OTHER = 303


def router(store: Store, settings: Settings, guard: Guard) -> APIRouter:
    routes = APIRouter(dependencies=[Depends(guard.check_source)])
    entries, password_checks = Turns(1), Turns(1)

    def asked(request: Request) -> PageRequest:
        return PageRequest(store, settings, {}, guard.writer(request))

    @routes.post("/entry")
    async def record(request: Request, fields: Annotated[EntryFields, Form()]) -> Response:
        return await entries.answer(partial(entry.submit, asked(request), fields))

    @routes.post("/login")
    async def log_in(request: Request, fields: Annotated[LoginFields, Form()]) -> Response:
        return await password_checks.answer(partial(_log_in, guard, request, asked(request), fields))

    @routes.post("/logout")
    def log_out(request: Request, back: Annotated[str, Form()] = "") -> Response:
        _logins(guard).log_out(request.cookies.get(COOKIE, ""))
        return _with_cookie(request, back, "", lasts_s=0)

    return routes


def _log_in(guard: Guard, request: Request, asked: PageRequest, fields: LoginFields) -> Response:
    try:
        token = _logins(guard).log_in(fields.user, fields.password, guard.client_address(request))
    except WrongPasswordError as error:
        return entry.login(asked, fields, str(error), status=403)
    except TooManyTriesError as error:
        refusal = entry.login(asked, fields, str(error), status=429)
        refusal.headers["Retry-After"] = str(error.wait_s)
        return refusal
    return _with_cookie(request, fields.back, token, round(3600 * asked.settings.access.login_hours))


def _logins(guard: Guard) -> Logins:
    if guard.logins is None:
        raise HTTPException(403, "nobody logs in here: `password_file` under [access] is not set")
    return guard.logins


def _with_cookie(request: Request, back: str, token: str, lasts_s: int) -> Response:
    """With no path, the cookie keeps to the page's own folder under a proxy's prefix."""
    answer = RedirectResponse(way_back(back), _SEE_OTHER)
    is_encrypted = request.headers.get("origin", "").startswith("https://")
    answer.set_cookie(COOKIE, token, lasts_s, path=None, secure=is_encrypted, httponly=True, samesite="lax")
    return answer
