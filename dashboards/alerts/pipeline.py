"""Alerts on the pipeline. The critical ones mean that data may not arrive, so they mute the alerts on silence."""

from dashboards.alerts.instruments import AGE, SILENCE_LIMIT, lately_heard
from dashboards.alerts.model import Alert, firing
from streams.metrics import names
from streams.settings import Settings


def pipeline_alerts(settings: Settings) -> list[Alert]:
    return [
        _stalled(settings),
        _behind(settings),
        _no_input(settings),
        _BROKER,
        _DATABASE,
        _METRICS_MISSING,
        _dead_letters(settings),
        _omitted(settings),
        _NOTICES_WAITING,
    ]


def _stalled(settings: Settings) -> Alert:
    undiagnosed = f"max({names.PENDING_DAYS}) > 0 and max(changes({names.PENDING_DAYS}[5m])) == 0"
    return Alert(
        "AureolePipelineStalled",
        "Stalled workers",
        "critical",
        "pipeline",
        f"(max({names.LAG}) > 0 or ({undiagnosed}))\nand max(increase({names.MESSAGES}[5m])) == 0",
        "Work is waiting, and no worker does it",
        f"Messages or undiagnosed days have waited for {settings.alerts.wait_min} minutes with no progress.",
        "See whether `aureole worker` is running, and read the last lines of its log.",
        (
            "Start the workers again. They resume from the last message that they acknowledged.",
            "If they cannot write, free space for the database or mend its permissions.",
            "Check that the workers and `aureole serve` name the same database and consumer group.",
        ),
    )


def _behind(settings: Settings) -> Alert:
    most = settings.alerts.max_lag
    return Alert(
        "AureolePipelineBehind",
        "Workers falling behind",
        "critical",
        "pipeline",
        f"max by (topic) ({names.LAG} > {most} and deriv({names.LAG}[10m]) >= 0)",
        "{{ $value | humanize }} messages wait on {{ $labels.topic }}, and the lag is not falling",
        f"More than {most:,} messages wait on a topic, and the lag is not falling.",
        "Compare lag and throughput on the pipeline dashboard. Someone may be sending an archive.",
        (
            "Let a one-off upload drain.",
            "Start more workers, up to the number of partitions. Workers on several hosts need PostgreSQL.",
            "Add partitions, or give the database a faster disk.",
        ),
    )


def _no_input(settings: Settings) -> Alert:
    """It fires at half the limit of silence, so that it is there before the alerts that it mutes."""
    name = "AureoleNoInput"
    at_rest = f"unless on () changes({names.LAST_MEASURED}[{settings.alerts.wait_min}m]) > 0"
    may_start = f"count({lately_heard(settings)}) > 1 {at_rest}"
    return Alert(
        name,
        "No input",
        "critical",
        "pipeline",
        f"min({AGE}) > min({SILENCE_LIMIT}) / 2\nand on () (({may_start}) or last_over_time({firing(name)}[1d]))",
        "No instrument has reported for {{ $value | humanizeDuration }}",
        "In a network of two or more, the newest measurement is older than half the time that one instrument "
        "may stay silent.",
        "See whether `aureole send` is running, and whether new files reach it.",
        (
            "Start the sender again. What it sends twice counts once.",
            "Restore the link to the folder or service that it reads.",
        ),
    )


_BROKER = Alert(
    "AureoleBrokerUnreachable",
    "Kafka does not answer",
    "critical",
    "pipeline",
    f"max({names.BROKER_UP}) == 0",
    "Kafka does not answer",
    "`aureole serve` cannot learn the lag from Kafka.",
    "Run `aureole send` on a small file with the same settings. Its error names the cause.",
    ("Correct the brokers' address, the certificates or the password.", "Start the broker, or free space on its disk."),
)
_DATABASE = Alert(
    "AureoleDatabaseUnreachable",
    "The database does not answer",
    "critical",
    "pipeline",
    f"max({names.DATABASE_UP}) == 0",
    "The database cannot be read",
    "`aureole serve` cannot read the store. Meanwhile, messages wait on their topics.",
    "Run `aureole doctor` with the same settings. Its error names the cause.",
    (
        "Start PostgreSQL, free space on its disk, or correct the URL.",
        "Restore the last backup, and replay the topics from its date.",
    ),
)
_METRICS_MISSING = Alert(
    "AureoleMetricsMissing",
    "No metrics",
    "critical",
    "pipeline",
    f"absent({names.DATABASE_UP})",
    "Prometheus gets no metrics from Aureole",
    "No scrape of `/metrics` succeeds. Instruments' alerts that were firing stay on, and no new one can start.",
    "Prometheus's list of targets gives the error of the last scrape.",
    (
        "Start `aureole serve` or `aureole run` again.",
        "Correct the target's address, or raise `scrape_timeout` for a large network.",
    ),
)
_NOTICES_WAITING = Alert(
    "AureoleNoticesWaiting",
    "Notices cannot be sent",
    "warning",
    "pipeline",
    f"max({names.WAITING_NOTICES}) > 0",
    "{{ $value }} mails or chat messages cannot be sent",
    "Notices to the register's contacts wait, and no server takes them.",
    "Run `aureole notify trial` with the same settings. Its error names the cause.",
    (
        "Correct the contact's address, the chat's URL, or the `notices` settings.",
        "Start the mail server again. What waits is then sent in order.",
    ),
)


def _dead_letters(settings: Settings) -> Alert:
    share = settings.alerts.max_dead_letter_share
    return Alert(
        "AureoleDeadLetters",
        "Many messages refused",
        "warning",
        "pipeline",
        f"max(increase({names.DEAD_LETTERS}[1h])) > {share} * max(increase({names.MESSAGES}[1h]))",
        'About {{ $value | printf "%.0f" }} messages were refused in the last hour',
        f"More than {share * 100:g}% of the last hour's messages were refused.",
        "The page's list of dead letters gives the origin, field and reason of each.",
        (
            "Correct the sender, or the clock of an instrument that dates its measurements in the future.",
            "Repair the refused messages and send them again with `aureole dead-letters`.",
        ),
    )


def _omitted(settings: Settings) -> Alert:
    return Alert(
        "AureoleInstrumentsOmitted",
        "Instruments without metrics",
        "warning",
        "pipeline",
        f"max({names.OMITTED}) > 0",
        "{{ $value }} instruments have no metrics, and so no alerts",
        f"The store holds more than {settings.metrics.max_instruments:,} instruments.",
        "Look on the network page for names that are no instruments, such as a sender's time stamps.",
        ("Correct the sender that invents names.", "Raise `metrics.max_instruments`, and give Prometheus the memory."),
    )
