"""Turns the clients' failures into one-line errors that say what to check, and tells of each outage once."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from kafka.errors import (
    KafkaError,
    SaslAuthenticationFailedError,
    UnknownBrokerIdError,
    UnsupportedSaslMechanismError,
)

from streams.errors import UnavailableError
from streams.kafka.settings import KafkaSettings

RETRY_S = 1.0

_LONGEST_CAUSE = 200
_LOOPBACK = ("127.0.0.1:", "localhost:", "[::1]:")
_LOGIN_REFUSED = (SaslAuthenticationFailedError, UnsupportedSaslMechanismError)

_LOG = logging.getLogger(__name__)
_CONNECTION_LOGS = ("kafka.net.manager", "kafka.net.connection", "kafka.net.transport", "kafka.cluster")


class DisturbedError(UnavailableError):
    """The cluster answers, but a request failed, as it does while other brokers take over from a lost one."""


class ForbiddenError(UnavailableError):
    """The cluster refuses this user a topic or the group, so waiting does not help."""


class Outage:
    def __init__(self, server: str) -> None:
        self._server, self._lasts = server, False

    def began(self, cause: object) -> None:
        if not self._lasts:
            _LOG.warning("aureole: %s; waiting for it", cause)
        self._lasts = True

    def ended(self) -> None:
        if self._lasts:
            _LOG.info("%s is back.", self._server)
        self._lasts = False


@contextmanager
def explained(settings: KafkaSettings, *, reached: bool) -> Iterator[None]:
    """Raises `UnavailableError` for a failure of kafka-python. `reached` says that a broker has answered."""
    _CAUSES.latest = None
    try:
        yield
    except KafkaError as error:
        if is_forbidden(error):
            raise unavailable(settings, error) from None
        if not reached:
            raise unavailable(settings, _CAUSES.latest or error) from None
        raise failed_request(settings, error) from None


def is_forbidden(error: BaseException) -> bool:
    """By name, as kafka-python and aiokafka each have classes of their own."""
    return "Authorization" in type(error).__name__


def failed_request(settings: KafkaSettings, error: BaseException) -> UnavailableError:
    """The error for a request to a cluster that has been reached: a `DisturbedError` if a retry can succeed."""
    if is_forbidden(error):
        return unavailable(settings, error)
    may_pass = getattr(error, "retriable", False) or isinstance(error, UnknownBrokerIdError)
    kind = DisturbedError if may_pass else UnavailableError
    return kind(_sentence(settings, error, "`aureole doctor` shows the state of the brokers and topics"))


def unavailable(settings: KafkaSettings, error: BaseException) -> UnavailableError:
    """The error for a cluster that cannot be reached, or that refuses this user."""
    kind = ForbiddenError if is_forbidden(error) else UnavailableError
    return kind(_sentence(settings, error, _advice(settings, error)))


def _sentence(settings: KafkaSettings, error: BaseException, advice: str) -> str:
    cause = " ".join((str(error) or type(error).__name__).split())[:_LONGEST_CAUSE].rstrip(".")
    return f"cannot use Kafka at {settings.brokers}: {cause}; {advice}"


def _advice(settings: KafkaSettings, error: BaseException) -> str:
    if is_forbidden(error):
        return f"ask for access to the topics {settings.prefix}.* and the group {settings.group}"
    if isinstance(error, _LOGIN_REFUSED):
        return "check sasl_mechanism and sasl_username under [kafka], and $AUREOLE_KAFKA_PASSWORD"
    if "SSL" in str(error):
        return "check the tls settings under [kafka], and that the broker's certificate names this host"
    first, *others = settings.servers()
    is_trial = not others and first.startswith(_LOOPBACK)
    start = "start it (`make kafka` runs one here)" if is_trial else "see that a broker is running"
    # The library can miss a refused login that arrives with the hang-up.
    password = ", and $AUREOLE_KAFKA_PASSWORD" if settings.sasl_username else ""
    return f"{start}, or check --brokers and the TLS and SASL settings under [kafka]{password}"


class _Causes(logging.Filter):
    """kafka-python raises a bare timeout, and only logs why it could not connect.

    That cause goes into the error, so the line of each attempt is left to the debug level.
    """

    latest: Exception | None = None

    def filter(self, record: logging.LogRecord) -> bool:
        errors = [one for one in record.args or () if isinstance(one, Exception)]
        if record.levelno < logging.WARNING or not errors:
            return True
        if record.msg == "Connection failed: %s":
            self.latest = errors[0].with_traceback(None)
        _LOG.debug("%s", record.getMessage())
        return False


_CAUSES = _Causes()
for _name in _CONNECTION_LOGS:
    logging.getLogger(_name).addFilter(_CAUSES)
