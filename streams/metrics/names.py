"""Every metric's name, type, labels and help."""

from typing import Literal, NamedTuple


class Metric(NamedTuple):
    name: str
    help: str
    labels: tuple[str, ...] = ()
    type: Literal["gauge", "counter", "histogram"] = "gauge"

    def __str__(self) -> str:
        return self.name

    def where(self, **labels: str) -> str:
        """A PromQL selector. A value that starts with `~` is a regular expression."""
        assert set(labels) <= set(self.labels), f"{self.name} has only the labels {self.labels}"
        matchers = (f'{k}=~"{v[1:]}"' if v.startswith("~") else f'{k}="{v}"' for k, v in labels.items())
        return f"{self.name}{{{', '.join(matchers)}}}"


FAULT_STATES = {"faulty": 1, "healthy": 0, "not_evaluated": -1}

_DEPLOYMENT = ("instrument", "site")
_QUANTITY = (*_DEPLOYMENT, "quantity")
_CHANNEL = (*_DEPLOYMENT, "wavelength_nm", "detector")
_FAULT = (*_DEPLOYMENT, "fault")

INFO = Metric("aureole_instrument_info", "Always 1. The present deployment.", (*_DEPLOYMENT, "simulated"))
LATITUDE = Metric("aureole_site_latitude_degrees", "The site's latitude.", _DEPLOYMENT)
LONGITUDE = Metric("aureole_site_longitude_degrees", "The site's longitude, from -180 to 180.", _DEPLOYMENT)
LAST_MEASURED = Metric("aureole_last_measurement_timestamp_seconds", "Time of the last measurement.", _DEPLOYMENT)
SILENCE_LIMIT = Metric(
    "aureole_silence_limit_seconds", "How long it may stay silent. Absent once removed from service.", _DEPLOYMENT
)
MAINTAINED = Metric("aureole_last_maintenance_timestamp_seconds", "Time of the last recorded visit.", _DEPLOYMENT)
STATE = Metric("aureole_instrument_state", "Always 1. Its state, as the page gives it.", (*_DEPLOYMENT, "state"))
RANK = Metric("aureole_instrument_rank", "Its place on the page; 1 needs attention most.", _DEPLOYMENT)
MUTED_UNTIL = Metric("aureole_muted_until_timestamp_seconds", "When the whole instrument's mute ends.", _DEPLOYMENT)

# Gauges, since `rate` would take a revised verdict for a restart and invent a spike.
RESULTS = Metric("aureole_results", "Stored results. A revision can lower it.", ("instrument", "kind", "verdict"))
REASONS = Metric(
    "aureole_reasons", "Stored results that give a reason. A revision can lower it.", ("instrument", "kind", "reason")
)

LATEST = Metric("aureole_quantity_latest", "Latest value of a pointing error or other watched quantity.", _QUANTITY)
MEASURED = Metric("aureole_quantity_measured_timestamp_seconds", "When the latest value was measured.", _QUANTITY)
LEVEL = Metric("aureole_quantity_level", "Its typical value of late.", _QUANTITY)
SCATTER = Metric("aureole_quantity_scatter", "Its scatter about the level.", _QUANTITY)
TREND = Metric("aureole_quantity_trend_per_day", "Its change in a day.", _QUANTITY)
LIMIT = Metric("aureole_quantity_limit", "Its lowest or highest healthy value.", (*_QUANTITY, "bound"))
TIME_TO_LIMIT = Metric(
    "aureole_quantity_time_to_limit_seconds", "Time left, where it creeps toward a limit.", _QUANTITY
)
EXPLAINED = Metric("aureole_quantity_explained", "Always 1. An open fault accounts for its level.", _QUANTITY)

CHANNEL_LOSS = Metric("aureole_channel_loss_ratio", "The share of its light that a channel has lost.", _CHANNEL)
CHANNEL_UNCERTAINTY = Metric("aureole_channel_loss_uncertainty_ratio", "One standard deviation of that.", _CHANNEL)
LABORATORY_DUE = Metric("aureole_laboratory_due", "1 if it needs new constants, 0 if it can stay.", _DEPLOYMENT)

FAULT_STATE = Metric("aureole_fault_state", "1 open, 0 healthy, -1 not evaluated.", _FAULT)
FAULT_RAISED = Metric("aureole_fault_raised_timestamp_seconds", "When an open fault was raised.", _FAULT)
FAULT_BEGAN = Metric("aureole_fault_began_timestamp_seconds", "When it is estimated to have begun.", (*_FAULT, "part"))
FAULT_SIZE = Metric("aureole_fault_size", "How large it is, in the unit that its runbook gives.", (*_FAULT, "part"))
FAULT_HANDLED = Metric(
    "aureole_fault_handled", "Always 1. The open fault is acknowledged, muted or accepted.", (*_FAULT, "status")
)

DATABASE_UP = Metric("aureole_database_up", "1 if the store can be read.")
BROKER_UP = Metric("aureole_broker_up", "1 if Kafka answers. Absent where no broker is used.")
LAG = Metric("aureole_lag_messages", "Messages that the workers have yet to acknowledge.", ("topic",))
MESSAGES = Metric("aureole_messages_total", "Messages handled, with repeats and dead letters.", type="counter")
STORED = Metric("aureole_stored_total", "Messages that were new or different.", type="counter")
DEAD_LETTERS = Metric("aureole_dead_letters_total", "Messages and rows refused.", type="counter")
CONFLICTS = Metric("aureole_conflicts_total", "Measurements of which differing copies came.", type="counter")
ALREADY_PRUNED = Metric("aureole_already_pruned_total", "Messages left out as their day is pruned.", type="counter")
LATENCY = Metric("aureole_latency_seconds", "Time from sending to stored.", type="histogram")
PENDING_DAYS = Metric("aureole_pending_diagnoses", "Instrument-days that await review and diagnosis.")
WAITING_NOTICES = Metric("aureole_waiting_notices", "Mails and chat messages that no server has taken yet.")
OMITTED = Metric("aureole_omitted_instruments", "Instruments past `metrics.max_instruments`, which have no series.")

ALL = tuple(value for value in list(globals().values()) if isinstance(value, Metric))
