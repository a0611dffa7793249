"""The page's downloads hold all that a list's filters select, and no more."""

import io
import json
import tempfile

import pandas as pd
import pytest
import xarray as xr

from streams.errors import BadInput
from tests.support.monitoring import at, log
from tests.support.page import ROBOT, SOUND, page_of, small_network


@pytest.fixture(scope="module")
def page():
    with page_of(small_network()) as client:
        client.monitor.digest([[BadInput("in.jsonl:3", "=no JSON")]], lambda _: None)
        log(client.monitor, "repair", ROBOT.instrument, at(33))
        log(client.monitor, "repair", SOUND.instrument, at(34))
        yield client


def download(page, /, **query):
    answer = page.get("/download", params=query)
    assert answer.status_code == 200, answer.text
    return answer


def rows(page, /, **query):
    return pd.read_csv(io.BytesIO(download(page, **query).content))


def listed(page, route, **query):
    return json.loads(page.get(f"/api/v1/{route}", params={**query, "limit": 1000}).text)["items"]


@pytest.mark.parametrize(
    "filters",
    [{"from": "2025-04-03", "to": "2025-04-04"}, {"kind": "cross"}, {"verdict": "rejected", "to": "2025-04-05"}],
)
def test_results_are_the_whole_list_whichever_page_is_shown(page, filters):
    filters = {"instrument": ROBOT.instrument, **filters}
    expected = [(one["time"], one["kind"], one["verdict"]) for one in listed(page, "results", days="solar", **filters)]
    found = rows(page, **filters, page=2, limit=3, before="2025-04-03T00:00:00Z", seen=1)
    assert list(zip(found["time"], found["kind"], found["verdict"], strict=True)) == expected != []


@pytest.mark.parametrize(
    ("table", "filters", "column"),
    [
        ("faults", {"site": "Outback"}, "raised_at"),
        ("logbook", {"instrument": ROBOT.instrument}, "id"),
        ("dead-letters", {}, "origin"),
        ("instruments", {"q": "outback"}, "state"),
    ],
)
def test_the_other_lists(page, table, filters, column):
    expected = [one[column] for one in listed(page, table, **filters)]
    assert list(rows(page, table=table, **filters)[column]) == expected != []
    parquet = download(page, table=table, format="parquet", **filters).content
    assert len(pd.read_parquet(io.BytesIO(parquet))) == len(expected)


def test_means_come_in_each_format_under_a_safe_name_and_leave_no_file_behind(page, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    asked = {"table": "daily", "site": SOUND.site.name, "from": "2025-04-02", "to": "2025-04-04"}
    means, netcdf, aeronet = (download(page, format=name, **asked) for name in ("csv", "netcdf", "aeronet"))
    assert list(tmp_path.iterdir()) == []
    expected = list(pd.read_csv(io.BytesIO(means.content))["aod_440nm"])
    assert list(pd.read_csv(io.BytesIO(aeronet.content), skiprows=6)["AOD_440nm"]) == expected != []
    assert "SIMULATED" in aeronet.text
    (path := tmp_path / "daily.nc").write_bytes(netcdf.content)
    assert list(xr.load_dataset(path)["aod"].sel(wavelength_nm=440).values[0]) == pytest.approx(expected)
    assert not set("<>&\n") & set(netcdf.headers["content-disposition"])


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ({"table": "nothing"}, "there is no table"),
        ({"table": "depths", "format": "aeronet"}, "holds one site"),
        ({"table": "depths", "kind": "cross"}, "holds no measurements"),
    ],
)
def test_what_cannot_be_given_is_refused_in_words(page, query, said):
    answer = page.get("/download", params=query)
    assert (answer.status_code, said in answer.text) == (400, True)
