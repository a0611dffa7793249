"""Opens kafka-python's clients, and turns their failures into one-line errors."""

import logging
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from kafka import KafkaAdminClient
from kafka.errors import KafkaError, SaslAuthenticationFailedError, UnsupportedSaslMechanismError
from kafka.net.compat import KafkaNetClient

from streams.errors import SettingsError, UnavailableError
from streams.kafka.settings import KafkaSettings

CONNECT_TIMEOUT_S = 5.0
_REQUEST_TIMEOUT_S = 30.0

# Its debug lines hold the password, and its errors are reported here.
_LIBRARY_LOG = logging.getLogger("kafka")
_LIBRARY_LOG.setLevel(logging.WARNING)
_LIBRARY_LOG.propagate = False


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


def client_options(settings: KafkaSettings, timeout_s: float = _REQUEST_TIMEOUT_S) -> dict[str, Any]:
    """What all three of kafka-python's clients take."""
    context = tls_context(settings)
    options = {
        "bootstrap_servers": settings.servers(),
        "client_id": "aureole",
        "bootstrap_timeout_ms": int(min(timeout_s, CONNECT_TIMEOUT_S) * 1000),
        "request_timeout_ms": int(timeout_s * 1000),
        "reconnect_backoff_max_ms": 1000,
        "security_protocol": "SASL_" * bool(settings.sasl_username) + ("SSL" if context else "PLAINTEXT"),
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


class _Causes(logging.Handler):
    """The library raises a bare timeout, and only logs why it could not connect."""

    def __init__(self) -> None:
        super().__init__()
        self.latest: Exception | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if record.msg == "Connection failed: %s" and isinstance(record.args, tuple):
            self.latest = next((one for one in record.args if isinstance(one, Exception)), self.latest)


@contextmanager
def explained(settings: KafkaSettings) -> Iterator[None]:
    causes = _Causes()
    _LIBRARY_LOG.addHandler(causes)
    try:
        yield
    except KafkaError as error:
        raise unavailable(settings, error if is_forbidden(error) else causes.latest or error) from None
    finally:
        _LIBRARY_LOG.removeHandler(causes)


def is_forbidden(error: BaseException) -> bool:
    """By name, as kafka-python and aiokafka each have classes of their own."""
    return "Authorization" in type(error).__name__


def unavailable(settings: KafkaSettings, error: BaseException) -> UnavailableError:
    cause = " ".join((str(error) or type(error).__name__).split())[:200].rstrip(".")
    if is_forbidden(error):
        advice = f"ask for access to the topics {settings.prefix}.* and the group {settings.group}"
    elif isinstance(error, SaslAuthenticationFailedError | UnsupportedSaslMechanismError):
        advice = "check sasl_mechanism and sasl_username under [kafka], and $AUREOLE_KAFKA_PASSWORD"
    elif "SSL" in cause:
        advice = "check the tls settings under [kafka], and that the broker's certificate names this host"
    else:
        advice = "start it (`make kafka` runs one here), or check --brokers and the TLS and SASL settings under [kafka]"
        if settings.sasl_username:  # the library can miss a refusal that arrives with the hang-up
            advice += ", and $AUREOLE_KAFKA_PASSWORD"
    return UnavailableError(f"cannot use Kafka at {settings.brokers}: {cause}; {advice}")


@contextmanager
def connected(
    kind: Any, settings: KafkaSettings, timeout_s: float = _REQUEST_TIMEOUT_S, **options: Any
) -> Iterator[Any]:
    """A client of some `kind`, which the caller closes. Any failure in the block becomes `UnavailableError`."""
    with explained(settings), ExitStack() as stack:

        def network(**config: Any) -> Any:
            # A client that fails to start would leave its thread and sockets behind.
            return stack.enter_context(closing(KafkaNetClient(**config)))

        client = kind(**client_options(settings, timeout_s), **options, kafka_client=network)
        stack.pop_all()
        yield client


@contextmanager
def administering(settings: KafkaSettings, timeout_s: float = _REQUEST_TIMEOUT_S) -> Iterator[Any]:
    with connected(KafkaAdminClient, settings, timeout_s) as admin, closing(admin):
        yield admin
