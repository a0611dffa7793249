"""`aureole doctor`."""

import os
from typing import Annotated

from typer import Exit, Option

from aureole.cli import options
from aureole.cli.terminal import print_jsonl
from streams.logs import printable


def doctor(
    kafka: Annotated[
        bool | None,
        Option("--kafka/--no-kafka", help="Whether to check Kafka; by default, if any of its settings is given."),
    ] = None,
    jsonl: options.Jsonl = False,
    database: options.Database = None,
    brokers: options.Brokers = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Check the settings, database, cluster, topics and mail, and say what to change. Exits 1 on a problem."""
    from aureole.settings import load_settings
    from streams.doctor import Finding, findings
    from streams.kafka.settings import KafkaSettings

    def show(finding: Finding) -> None:
        if jsonl:
            print_jsonl([finding._asdict()])
        else:
            print(f"{finding.state:8} {finding.part:9} {printable(finding.words)}", flush=True)

    settings = load_settings(settings_file, store={"database": database}, kafka={"brokers": brokers})
    source = settings_file or os.environ.get("AUREOLE_SETTINGS")
    show(Finding("settings", "ok", f"{source} is valid" if source else "no file is named, so the defaults hold"))
    names_kafka = bool(brokers or os.environ.get("AUREOLE_BROKERS")) or settings.kafka != KafkaSettings()
    states = set()
    for finding in findings(settings, with_kafka=names_kafka if kafka is None else kafka):
        show(finding)
        states.add(finding.state)
    if "problem" in states:
        raise Exit(1)
