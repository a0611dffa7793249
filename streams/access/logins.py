"""Who is logged in, and who has failed too often. Both are kept in memory, so a restart logs everyone out."""

import math
import secrets
import time
from collections.abc import Callable
from pathlib import Path
from threading import Lock
from typing import NamedTuple

from processors.messages import MAX_NAME_LENGTH
from streams.access.passwords import matches, read_users
from streams.access.settings import AccessSettings
from streams.errors import AureoleError, SettingsError

FAILURE_WINDOW_S = 600
_MOST_LOGINS = 10_000


class WrongPasswordError(AureoleError):
    """It does not say whether the name exists."""


class TooManyTriesError(AureoleError):
    """The password was not looked at."""

    def __init__(self, wait_s: float) -> None:
        super().__init__(f"too many failed logins: try again in {math.ceil(wait_s / 60)} min")
        self.wait_s = math.ceil(wait_s)


class _Login(NamedTuple):
    user: str
    password_hash: str  # so that a new password ends the old logins
    ends_s: float


class _Failure(NamedTuple):
    at_s: float
    user: str
    address: str


class Logins:
    """The password file is read at each use, so that a change to it holds at once."""

    def __init__(self, path: Path, settings: AccessSettings, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._path, self._settings, self._clock_s = path, settings, clock_s
        self._logins: dict[str, _Login] = {}
        self._failures: list[_Failure] = []
        self._one_at_a_time = Lock()  # bounds the memory of hashing, and lets no try slip past the count
        read_users(path)  # a wrong file is reported at the start

    def log_in(self, user: str, password: str, address: str) -> str:
        """The new login's secret token."""
        user = user.strip()[: MAX_NAME_LENGTH + 1]
        with self._one_at_a_time:
            now_s = self._clock_s()
            self._refuse_after_failures(user, address, now_s)
            stored = read_users(self._path).get(user)
            if not matches(password, stored) or stored is None:
                self._failures.append(_Failure(now_s, user, address))
                raise WrongPasswordError("the name or the password is wrong")
            token = secrets.token_urlsafe(32)
            self._logins[token] = _Login(user, stored, now_s + 3600 * self._settings.login_hours)
            if len(self._logins) > _MOST_LOGINS:
                self._logins.pop(next(iter(self._logins)))
            return token

    def log_out(self, token: str) -> None:
        with self._one_at_a_time:
            self._logins.pop(token, None)

    def user_of(self, token: str) -> str | None:
        """Who holds this token, if the login still lasts."""
        login = self._logins.get(token)
        if login is None or login.ends_s <= self._clock_s():
            return None
        try:
            return login.user if read_users(self._path).get(login.user) == login.password_hash else None
        except SettingsError:  # a damaged file lets nobody write, and reading goes on
            return None

    def _refuse_after_failures(self, user: str, address: str, now_s: float) -> None:
        self._failures = [one for one in self._failures if now_s - one.at_s < FAILURE_WINDOW_S]
        of_user = [one for one in self._failures if one.user == user]
        from_address = [one for one in self._failures if one.address == address]
        for failures in (of_user, from_address):
            if len(failures) >= self._settings.max_failed_logins:
                raise TooManyTriesError(failures[0].at_s + FAILURE_WINDOW_S - now_s)
