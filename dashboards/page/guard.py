"""Decides who is writing, and refuses a write that another site has sent. Reading needs nothing of this."""

from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

from streams.access.logins import Logins
from streams.logbook.writing import local_user
from streams.notices import links
from streams.settings import Settings

COOKIE = "aureole_login"

_SIGNS_OF_A_PROXY = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")
_HOW_TO_ALLOW = "Set `password_file`, or `user_header` and `trusted_proxies`, under [access] in the settings."


class Writer(NamedTuple):
    name: str | None = None  # None for somebody who may only read
    is_logged_in: bool = False
    may_log_in: bool = False
    refusal: str = ""  # why there is no name


class Guard:
    def __init__(self, settings: Settings) -> None:
        access = self._access = settings.access
        self.logins = Logins(Path(access.password_file), access) if access.password_file else None
        self._proxies = [ip_network(proxy) for proxy in access.trusted_proxies]
        self._hosts = {name.lower() for name in (*access.hosts, urlsplit(links.page_url(settings)).hostname or "")}
        has_other_ways = self.logins is not None or access.user_header is not None
        self._local_user = local_user()
        self._trusts_local_user = (
            access.local_user_may_write and not has_other_ways and _is_loopback(settings.server.host)
        )

    def writer(self, request: Request) -> Writer:
        if self._trusts_local_user and _is_local(request):
            return Writer(self._local_user)
        if name := self._named_by_proxy(request):
            return Writer(name)
        if self.logins:
            name = self.logins.user_of(request.cookies.get(COOKIE, ""))
            return Writer(name, is_logged_in=True) if name else Writer(may_log_in=True, refusal="Log in to write.")
        if self._access.user_header:
            return Writer(refusal=f"No trusted proxy named you in the header {self._access.user_header}.")
        return Writer(refusal=f"Writing is off at this address. {_HOW_TO_ALLOW}")

    def check_source(self, request: Request) -> None:
        """Raises unless the request was made for this server, by its own page or by no browser at all."""
        host = request.headers.get("host", "")
        if not self._is_own_host(_host_name(host)):
            raise HTTPException(403, "this server does not go by that host name: add it to `hosts` under [access]")
        fetch_site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
        is_cross_site = fetch_site not in (None, "same-origin", "none")
        if is_cross_site or (origin is not None and not self._is_own_origin(origin, host)):
            raise HTTPException(403, "the request came from another site, so nothing was written")

    def client_address(self, request: Request) -> str:
        """Behind a trusted proxy, the address that the proxy saw."""
        forwarded = ",".join(request.headers.getlist("x-forwarded-for")).rpartition(",")[2].strip()
        return forwarded if forwarded and self._is_from_proxy(request) else _peer(request)

    def _is_own_host(self, name: str) -> bool:
        # Another site can point its name at this machine, but it cannot take on a bare address.
        return _is_loopback(name) or name in self._hosts or _as_address(name) is not None

    def _is_own_origin(self, origin: str, host: str) -> bool:
        authority = origin.partition("://")[2].lower()
        if authority == host.lower():
            return True
        # A proxy may have rewritten Host. Whoever comes through one is not the local user.
        name = _host_name(authority)
        return not self._trusts_local_user and name in self._hosts and not _is_loopback(name)

    def _is_from_proxy(self, request: Request) -> bool:
        peer = _as_address(_peer(request))
        return peer is not None and any(peer in network for network in self._proxies)

    def _named_by_proxy(self, request: Request) -> str | None:
        if self._access.user_header is None or not self._is_from_proxy(request):
            return None
        names = request.headers.getlist(self._access.user_header)
        if len(names) != 1:  # a second one came from the client
            return None
        return names[0].encode("latin-1").decode(errors="replace").strip() or None


def _is_local(request: Request) -> bool:
    is_proxied = any(name in request.headers for name in _SIGNS_OF_A_PROXY)
    return _is_loopback(_peer(request)) and _is_loopback(_host_name(request.headers.get("host", ""))) and not is_proxied


def _peer(request: Request) -> str:
    return request.client.host if request.client else ""


def _host_name(authority: str) -> str:
    """Without the port, and empty for one that is malformed."""
    try:
        return "" if "@" in authority else urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def _as_address(name: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(name)
    except ValueError:
        return None
    return (address.version == 6 and address.ipv4_mapped) or address


@lru_cache(maxsize=64)  # every request asks
def _is_loopback(name: str) -> bool:
    address = _as_address(name)
    return name.lower() == "localhost" or (address is not None and address.is_loopback)
