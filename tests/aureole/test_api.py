import json
from datetime import UTC, date, datetime

import jsonschema
import msgspec
import numpy as np
import pandas as pd
import pytest

import aureole
from tests.support import command
from tests.support.messages import line
from tests.support.monitoring import command as in_process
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


def test_depths_alone_become_a_dataset_by_time_and_wavelength(network):
    readings = [result for result in aureole.check(aureole.read(network)) if result.kind == "direct_sun"]
    reading = next(one for one in readings if one.verdict == "clear")
    found = aureole.to_dataset(readings)["aod"].sel(site=reading.site, time=reading.time.replace(tzinfo=None))
    assert found.to_series().dropna().to_dict() == {one.wavelength_nm: one.aod_corrected for one in reading.channels}


def test_a_database_gives_what_the_files_give(network, tmp_path):
    in_process("run", network, "--once", "--database", path := tmp_path / "aureole.db")
    results, faults = list(aureole.check(aureole.read(network))), aureole.faults(aureole.read(network))
    with aureole.Database(path) as database:
        assert database.faults() == faults
        pd.testing.assert_frame_equal(database.to_dataframe(), aureole.to_dataframe(results, "depths", faults=faults))
        assert database.to_dataset("daily").equals(aureole.to_dataset(results, "daily", faults=faults))
        chosen = database.results(instrument="SIM-001", kind="cross", verdict="clear", since=date(2025, 3, 4))
        crosses = [one for one in results if (one.instrument, one.kind, one.verdict) == ("SIM-001", "cross", "clear")]
        assert list(chosen) == [one for one in crosses if one.time.day >= 4] != []
        assert len(list(database.results())) == len(results)
        with pytest.raises(TypeError, match="no filter 'sites'"):
            database.to_dataframe(sites="North")
        with pytest.raises(aureole.AureoleError, match="no verdict 'good'"):
            database.to_dataframe(verdict="good")
    with pytest.raises(aureole.AureoleError, match="there is no database"):
        aureole.Database(tmp_path / "absent.db")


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
