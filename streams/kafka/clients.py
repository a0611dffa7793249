"""Opens kafka-python's clients through any broker that answers, and outlasts the loss of one."""

import logging
import random
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any, TypeVar

from kafka import KafkaAdminClient
from kafka.net.compat import KafkaNetClient

from streams.errors import SettingsError, UnavailableError
from streams.kafka.failures import RETRY_S, DisturbedError, explained
from streams.kafka.settings import KafkaSettings

T = TypeVar("T")

PATIENCE_S = 60.0  # a stock cluster replaces a lost broker in 9 to 20 s
METADATA_MAX_AGE_MS = 3000  # clients would notice a new partition or leader after five minutes
_FIRST_TRY_S = 1.5  # for each of several brokers, before any gets the whole timeout

_LOG = logging.getLogger(__name__)
# By the `brokers` setting: the address that answered last, and then those that it named.
_LEARNT: dict[str, list[str]] = {}


class _Network(KafkaNetClient):  # type: ignore[misc]
    def close(self, node_id: int | None = None) -> None:
        """Its thread ends first. Windows's `select` fails on a socket that another thread closes."""
        if node_id is None:
            self._net.stop()
        super().close(node_id)


def tls_context(settings: KafkaSettings) -> ssl.SSLContext | None:
    if not (settings.tls or settings.tls_ca_file or settings.tls_certificate_file):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.tls_ca_file or None)
    except OSError as error:
        raise SettingsError(f"kafka.tls_ca_file: cannot use {settings.tls_ca_file}: {error.strerror}") from None
    if settings.tls_certificate_file:
        try:
            context.load_cert_chain(settings.tls_certificate_file, settings.tls_key_file or None, password="")
        except OSError as error:
            raise SettingsError(
                f"kafka.tls_certificate_file: cannot use {settings.tls_certificate_file}: {error.strerror}; "
                "it needs a PEM certificate, with its unencrypted key there or in tls_key_file"
            ) from None
    return context


def client_options(settings: KafkaSettings) -> dict[str, Any]:
    """What all three of kafka-python's clients take."""
    context = tls_context(settings)
    protocol = "SSL" if context else "PLAINTEXT"
    options = {
        "bootstrap_servers": settings.servers(),
        "client_id": "aureole",
        "request_timeout_ms": settings.request_timeout_ms,
        "reconnect_backoff_max_ms": 1000,
        "metadata_max_age_ms": METADATA_MAX_AGE_MS,
        "security_protocol": f"SASL_{protocol}" if settings.sasl_username else protocol,
        "ssl_context": context,
    }
    if not settings.sasl_username:
        return options
    if not settings.sasl_password:
        raise SettingsError("kafka.sasl_username needs a password: set $AUREOLE_KAFKA_PASSWORD")
    return options | {
        "sasl_mechanism": settings.sasl_mechanism,
        "sasl_plain_username": settings.sasl_username,
        "sasl_plain_password": settings.sasl_password,
    }


def known_servers(settings: KafkaSettings) -> list[str]:
    """Each broker that the settings or the cluster have named, the likeliest to answer first."""
    named = settings.servers()
    return list(dict.fromkeys(_LEARNT.get(settings.brokers, []) + random.sample(named, len(named))))


@contextmanager
def connected(kind: Any, settings: KafkaSettings, **options: Any) -> Iterator[Any]:
    """A client of some `kind`, which the caller closes. Any failure in the block becomes `UnavailableError`."""
    client = _through_any_broker(kind, settings, options)
    with explained(settings, reached=True):
        yield client


@contextmanager
def administering(settings: KafkaSettings) -> Iterator[Any]:
    with connected(KafkaAdminClient, settings) as admin, closing(admin):
        yield admin


def ask(settings: KafkaSettings, question: Callable[[Any], T], patience_s: float = PATIENCE_S) -> T:
    """What `question` gets from an admin client. It is asked again while the cluster is disturbed."""
    deadline = time.monotonic() + patience_s
    while True:
        try:
            with administering(settings) as admin:
                return question(admin)
        except DisturbedError as error:
            if time.monotonic() > deadline:
                raise
            _LOG.debug("Asking again: %s", error)
            time.sleep(RETRY_S / 4)


def _through_any_broker(kind: Any, settings: KafkaSettings, options: dict[str, Any]) -> Any:
    """Left to itself, the library picks a broker at random, and spends all its time on one that hangs."""
    servers = known_servers(settings)
    tries = [(server, _FIRST_TRY_S) for server in servers] if len(servers) > 1 else []
    tries += [(server, settings.request_timeout_s) for server in servers]
    for server, timeout_s in tries[:-1]:
        with suppress(UnavailableError):
            return _through(server, timeout_s, kind, settings, options)
    return _through(*tries[-1], kind, settings, options)


def _through(server: str, timeout_s: float, kind: Any, settings: KafkaSettings, options: dict[str, Any]) -> Any:
    entry = {"bootstrap_servers": [server], "bootstrap_timeout_ms": int(timeout_s * 1000)}
    setup_timeouts = ("socket_connection_setup_timeout_ms", "socket_connection_setup_timeout_max_ms")
    networks = []

    def network(**config: Any) -> Any:
        networks.append(_Network(**config | dict.fromkeys(setup_timeouts, settings.request_timeout_ms)))
        return stack.enter_context(closing(networks[0]))

    # A client that fails to start would leave its thread and sockets behind.
    with explained(settings, reached=False), ExitStack() as stack:
        client = kind(**client_options(settings) | entry | options, kafka_client=network)
        stack.pop_all()
    _LEARNT[settings.brokers] = [server, *map(_address, networks[0].cluster.brokers())]
    return client


def _address(broker: Any) -> str:
    host = f"[{broker.host}]" if ":" in broker.host else broker.host
    return f"{host}:{broker.port}"
