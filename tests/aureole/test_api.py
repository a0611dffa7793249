import json
from datetime import UTC, datetime

import jsonschema
import msgspec
import numpy as np
import pandas as pd
import pytest

import aureole
from tests.support import command
from tests.support.messages import line
from tests.support.monitoring import simulated, write_jsonl


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return write_jsonl(tmp_path_factory.mktemp("api") / "network.jsonl", simulated(2, 8))


def as_json(values):
    return json.loads(msgspec.json.encode(list(values)))


@pytest.mark.slow
def test_the_api_gives_what_the_commands_give(network):
    assert as_json(aureole.check(aureole.read(network), profile="aeronet")) == command.jsonl(
        "check", network, "--profile", "aeronet"
    )
    assert as_json(aureole.faults(aureole.read(network))) == command.jsonl("faults", network) != []


def test_results_become_a_dataframe_and_a_dataset(network):
    results = list(aureole.check(aureole.read(str(network))))
    assert list(aureole.to_dataframe(results)["verdict"]) == [result.verdict for result in results]
    assert float(aureole.to_dataset(results)["radiance"].max()) == pytest.approx(
        max(max(r.corrected.radiance) for r in results if r.kind == "almucantar" and r.corrected)
    )


def test_a_dict_with_arrays_is_a_message(network):
    scan = next(message for message in aureole.read(network) if message.kind == "almucantar")
    [fields] = as_json([scan])
    fields["time"] = scan.time
    fields["sweeps"][0]["radiance"] = np.array(fields["sweeps"][0]["radiance"], dtype=float)
    bad = []
    assert list(aureole.check([fields | {"sweeps": 3}, fields], on_bad=bad.append)) == list(aureole.check([scan]))
    assert [(one.origin, one.field) for one in bad] == [("message 1", "sweeps")]


def test_bad_input_warns_by_default(tmp_path):
    with pytest.warns(aureole.BadInputWarning, match="absent.alm"):
        assert list(aureole.read(tmp_path / "absent.alm")) == []
    with pytest.raises(aureole.AureoleError, match=r"aureole\.read"):
        aureole.faults("scans.alm")


@pytest.mark.parametrize(("record", "words"), [("message", None), ("result", "check"), ("fault", "faults")])
@pytest.mark.slow
def test_the_published_schemas_are_current_and_describe_real_records(network, record, words):
    schema = json.loads((command.ROOT / f"docs/schema/{record}.json").read_text())
    assert schema == json.loads(command.aureole("schema", record).stdout), "run `make generated`"
    records = command.jsonl(words, network) if words else map(json.loads, network.read_text().splitlines())
    validator = jsonschema.Draft202012Validator(schema)
    for example in {one.get("kind"): one for one in records}.values():
        validator.validate(example)
        assert not validator.is_valid(example | {"instrument": 7})


@pytest.mark.parametrize(
    "time", [np.datetime64("2021-03-04T08:05:07.000001999"), pd.Timestamp("2021-03-04T09:05:07.000001999+01:00")]
)
def test_times_in_nanoseconds_are_read(time):
    (result,) = aureole.check([json.loads(line("direct_sun")) | {"time": time}], on_bad=pytest.fail)
    assert result.time == datetime(2021, 3, 4, 8, 5, 7, 1, tzinfo=UTC)
