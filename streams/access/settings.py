"""Who may write in the logbook from the page."""

from ipaddress import ip_network
from typing import Annotated

from msgspec import Meta

from processors.section import Section

_HostName = Annotated[str, Meta(pattern=r"^[A-Za-z0-9._-]+$")]


class AccessSettings(Section, frozen=True):
    local_user_may_write: Annotated[
        bool,
        Meta(description="On a loopback address, with no login or proxy set up, whoever uses this machine may write."),
    ] = True
    password_file: Annotated[
        Annotated[str, Meta(min_length=1)] | None,
        Meta(description="The file that `aureole password` keeps. Those in it may log in and write."),
    ] = None
    user_header: Annotated[
        Annotated[str, Meta(pattern=r"^[A-Za-z0-9-]+$")] | None,
        Meta(description="The header in which a proxy names the user whom it has let in, such as `X-Forwarded-User`."),
    ] = None
    trusted_proxies: Annotated[
        tuple[str, ...], Meta(description="The addresses or networks from which `user_header` is believed.")
    ] = ()
    hosts: Annotated[
        tuple[_HostName, ...],
        Meta(description="The names under which writers reach the page, beside the one in `alerts.page_url`."),
    ] = ()
    login_hours: Annotated[float, Meta(gt=0, le=8760, description="How long a login lasts.")] = 168.0
    max_failed_logins: Annotated[
        int, Meta(ge=1, le=1000, description="Failed logins in ten minutes, for one name or from one address.")
    ] = 10

    def __post_init__(self) -> None:
        if self.user_header and not self.trusted_proxies:
            raise ValueError("`user_header` needs `trusted_proxies`, since anyone else could send that header too")
        for proxy in self.trusted_proxies:
            try:
                ip_network(proxy)
            except ValueError:
                raise ValueError(f"`trusted_proxies`: {proxy!r} is no address like 10.0.0.5 or 10.0.0.0/24") from None
