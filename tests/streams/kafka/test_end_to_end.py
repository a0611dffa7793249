"""From files through the broker and a worker to the store, the topics and /metrics."""

import json
from collections import Counter

import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families

from streams.metrics import names
from tests.support.command import aureole, jsonl
from tests.support.deployment import await_line, contents, key_of, network
from tests.support.monitoring import write_jsonl
from tests.support.processes import eventually

pytestmark = pytest.mark.servers


def samples(url, name):
    families = text_string_to_metric_families(requests.get(f"{url}metrics", timeout=60).text)
    return [sample for family in families for sample in family.samples if sample.name == str(name)]


def total(url, name):
    return sum(sample.value for sample in samples(url, name))


def test_each_measurement_gives_the_result_of_check_once(site, tmp_path):
    """Real files take this way in test_cimel.py and tests/test_agreement.py."""
    paths, measurements = [write_jsonl(tmp_path / "network.jsonl", network(7))], len(network(7))
    checked = {key_of(result): result for result in jsonl("check", *paths)}
    assert len(checked) == measurements

    assert f"Sent {measurements:,} messages" in site.aureole("send", *paths).stderr
    with site.started("serve", "--port", 0) as server:
        url = await_line(server, r"http://\S+")[0]
        eventually(lambda: total(url, names.LAG) == measurements, "the lag in /metrics")
        with site.started("worker"):
            site.await_rest()
            first = contents(site.database)
            site.aureole("send", *paths)
            site.await_rest()
        eventually(lambda: total(url, names.MESSAGES) == 2 * measurements, "the repeats in /metrics")
        eventually(
            lambda: [sample.value for sample in samples(url, names.LAG)] == [0] * len(site.topics.inputs),
            "no lag in /metrics",
        )
        verdicts = {tuple(s.labels[k] for k in names.RESULTS.labels): s.value for s in samples(url, names.RESULTS)}
        assert (total(url, names.STORED), total(url, names.DEAD_LETTERS)) == (measurements, 0)
        assert total(url, f"{names.LATENCY}_count") == 2 * measurements

    assert len(first["results"]) == measurements
    assert {key_of(result): result for result in map(json.loads, first["results"])} == checked
    assert site.published(site.topics.results) == checked
    assert +Counter(verdicts) == Counter((one["instrument"], one["kind"], one["verdict"]) for one in checked.values())
    assert contents(site.database) == first

    aureole("run", *paths, "--once", "--database", tmp_path / "alone.db")
    assert contents(tmp_path / "alone.db") == first
