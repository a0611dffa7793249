import re
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
import requests
import yaml

from dashboards.alerts.rules import all_alerts, rule_file
from dashboards.alerts.runbooks import anchor_of, as_html, as_markdown
from processors.health.fault_list import FAULTS
from processors.health.settings import HealthSettings
from processors.rules import RuleBook, Rules
from streams.metrics.settings import AlertSettings
from streams.settings import Settings
from tests.dashboards.alerts.fault_cases import fault_case
from tests.support.command import ROOT
from tests.support.processes import eventually, program
from tests.support.prometheus import alertmanager, shipped, told

ALERTS = {alert.name: alert for alert in all_alerts(Settings())}


@pytest.mark.servers
@pytest.mark.parametrize("words", [("test", "rules", "rules.test.yml"), ("check", "config", "prometheus.yml")])
def test_promtool_passes(words):
    done = subprocess.run([program("promtool"), *words], cwd=ROOT / "deploy/prometheus", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.servers
def test_each_fault_pages_unless_it_is_in_hand_or_explained(tmp_path):
    (tmp_path / "rules.yml").write_text(rule_file(Settings()), encoding="utf-8")
    cases = {"rule_files": ["rules.yml"], "evaluation_interval": "5m", "tests": [fault_case()]}
    (tmp_path / "cases.yml").write_text(yaml.dump(cases))
    command = [program("promtool"), "test", "rules", "cases.yml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_each_alert_has_a_case_in_which_it_both_fires_and_stays_quiet():
    covered = set()
    for case in [*shipped("prometheus/rules.test.yml")["tests"], fault_case()]:
        checks = [set(re.findall(r'alertname="(\w+)"', str(one["exp_samples"]))) for one in case["promql_expr_test"]]
        covered |= set.union(*checks) - set.intersection(*checks)
    assert covered == set(ALERTS)


def test_each_alert_and_fault_links_to_a_runbook_entry():
    anchors = set(re.findall(r'<h2 id="(\w+)">', as_html(Settings())))
    rules = shipped("prometheus/rules.yml")["groups"][0]["rules"]
    assert {rule["annotations"]["runbook_url"].partition("#")[2] for rule in rules} == anchors
    assert {anchor_of(fault) for fault in FAULTS} < anchors
    assert all(alert.check and alert.remedies for alert in ALERTS.values())


def test_rules_and_runbooks_follow_the_settings():
    health = HealthSettings(max_pointing_error_deg=0.17)
    alerts = AlertSettings(page_url="https://sun.example.org/", wait_min=40, creep_notice_days=9)
    settings = Settings(rules=RuleBook(Rules(health=health)), alerts=alerts)
    for part in ("above 0.17°", "for: 40m", "< 9 * 86400", "https://sun.example.org/runbooks#aureolerobot"):
        assert part in rule_file(settings)
    assert "above 0.17°" in as_markdown(settings)


@pytest.mark.servers
def test_grouping_and_inhibition(tmp_path):
    def alert(name, **labels):
        return {"labels": {"alertname": name, "severity": ALERTS[name].severity, "scope": ALERTS[name].scope, **labels}}

    stalled = alert("AureolePipelineStalled")
    others = [
        alert("AureoleDeadLetters"),
        alert("AureoleSilent", instrument="A"),
        alert("AureoleQuadrant", instrument="B"),
        alert("AureoleObstruction", instrument="B"),
        alert("AureoleRejections", instrument="B"),
        alert("AureoleCreep", instrument="B", quantity="total_error_deg"),
        alert("AureoleRejections", instrument="C"),
        alert("AureoleGainMismatch", instrument="D"),
        alert("AureoleCreep", instrument="D", quantity="total_error_deg"),
    ]
    expected = {
        None: {"AureolePipelineStalled", "AureoleDeadLetters"},
        "B": {"AureoleQuadrant", "AureoleObstruction"},
        "C": {"AureoleRejections"},
        "D": {"AureoleGainMismatch", "AureoleCreep"},
    }
    with alertmanager(tmp_path) as (address, heard):

        def post(alerts):
            requests.post(f"http://{address}/api/v2/alerts", json=alerts, timeout=60).raise_for_status()

        post([stalled, *others])
        eventually(lambda: len(told(heard, "firing")) >= sum(map(len, expected.values())), "the notifications")
        groups = {n["groupLabels"].get("instrument"): {a["labels"]["alertname"] for a in n["alerts"]} for n in heard}
        assert groups == expected
        muted = requests.get(f"http://{address}/api/v2/alerts?active=false", timeout=60).json()
        assert len(muted) == 3

        post([stalled | {"endsAt": (datetime.now(UTC) - timedelta(milliseconds=1)).isoformat()}])
        eventually(lambda: ("AureoleSilent", "A") in told(heard, "firing"), "the silence, once the pipeline runs")
