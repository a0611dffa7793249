import html
import re
from urllib.parse import urljoin

import pytest
from prometheus_client.parser import text_string_to_metric_families

from dashboards.page.app import create_app
from streams.errors import BadInput
from streams.settings import Settings
from streams.store.database import Store
from tests.support.page import HOSTILE, ROBOT, SOUND, api, client_of, page_of, small_network

pytestmark = pytest.mark.slow

ONE = {"instrument": ROBOT.instrument}


@pytest.fixture(scope="module")
def client():
    with page_of(small_network()) as client:
        client.monitor.digest([[BadInput("<i>file</i>:3", HOSTILE)]], lambda _: None)
        for action in ({"action": "note"}, {"action": "repair", "time": "2025-04-01T00:00"}):
            assert client.post("/entry", data={"instrument": SOUND.instrument, "text": HOSTILE, **action}).is_success
        yield client


def test_the_network_comes_worst_first_with_evidence_and_remedy(client):
    worst, other = api(client, "instruments")["items"]
    assert [(one["instrument"], one["state"]) for one in (worst, other)] == [
        (ROBOT.instrument, "faulty"),
        (SOUND.instrument, "no_recent_data"),
    ]
    (episode,) = api(client, "faults")["items"]
    assert episode["fault"] == "robot"
    page = html.unescape(client.get("/").text)
    assert "1 of 2 instruments needs fixing" in page
    assert episode["remedy"] in page


def test_every_link_leads_somewhere_and_no_name_becomes_markup(client):
    """Follows one link of each shape, for each instrument."""
    waiting, shapes = ["/"], set()
    while waiting:
        answer = client.get(address := waiting.pop())
        assert answer.status_code == 200, address
        if "text/html" not in answer.headers["content-type"]:
            continue
        assert not re.search(r"<img src=x|<b>|<i>file|& </script>", answer.text), address
        if address.startswith("/report?"):  # it is made to be saved, so its links are absolute
            continue
        for link in re.findall(r'(?:href|src)="([^"#]+)', answer.text):
            target = urljoin(address, html.unescape(link))
            assert target.startswith("/"), target
            if (
                shape := re.sub(
                    r"(time|from|to|day|page|wavelength_nm|before|seen|back|site|retracts)=[^&]*", r"\1", target
                )
            ) not in shapes:
                shapes.add(shape)
                waiting.append(target)
    for kind in ("almucantar", "principal_plane", "cross", "matrix", "direct_sun"):
        assert any(shape.startswith("/measurement?") and kind in shape for shape in shapes)


def test_a_hostile_name_comes_back_whole(client):
    assert api(client, "instrument", instrument=SOUND.instrument)["site"]["name"] == HOSTILE
    assert [one["instrument"] for one in api(client, "instruments", site=HOSTILE)["items"]] == [SOUND.instrument]
    families = text_string_to_metric_families(client.get("/metrics").text)
    assert any("<img src=x" in sample.labels.get("site", "") for family in families for sample in family.samples)


def test_pages_join_up_to_the_whole_range(client):
    found, address = [], f"/api/v1/results?instrument={ROBOT.instrument}&kind=cross&limit=7"
    while address:
        page = client.get(address).json()
        assert 0 < len(page["items"]) <= 7
        found, address = found + page["items"], page["next"]
    assert found == api(client, "results", **ONE, kind="cross", limit=1000)["items"]
    assert len(found) == sum(one.kind == "cross" and one.instrument == ROBOT.instrument for one in small_network())


def test_dates_filter_the_days_and_the_faults(client):
    early = {"from": "2025-04-01", "to": "2025-04-02"}
    assert sorted(day["day"] for day in api(client, "days", **ONE, **early)["items"]) == ["2025-04-01", "2025-04-02"]
    assert api(client, "faults", **early)["items"] == []
    assert "0 of 2 instruments had a fault" in client.get("/", params=early).text


def test_a_measurement_keeps_its_raw_readings_beside_the_result(client):
    result = api(client, "results", **ONE, kind="almucantar", verdict="partial")["items"][0]
    found = api(client, "measurement", **{key: result[key] for key in ("instrument", "kind", "time", "wavelength_nm")})
    assert found["result"] == result
    masked = result["masked"][0]
    assert masked["azimuth_deg"] in found["message"]["sweeps"][masked["sweep"]]["azimuth_deg"]


@pytest.mark.parametrize("prefix", ["", "/api/v1"])
@pytest.mark.parametrize(
    ("address", "status", "named"),
    [
        ("/instrument?instrument=nobody", 404, "nobody"),
        ("/instrument", 400, "instrument"),
        ("/faults?from=yesterday", 400, "from"),
        ("/faults?to=2025-02-30", 400, "2025-02-30"),
        ("/faults?from=2025-05-01&to=2025-04-01", 400, "from"),
        ("/faults?page=0", 400, "page"),
        ("/faults?page=99999999999999999999", 400, "page"),
        ("/faults?limit=5000", 400, "limit"),
        ("/measurement?instrument=R-7&kind=cross&time=2020-01-01T00:00:00Z&wavelength_nm=1020", 404, "no such"),
        ("/measurement?instrument=R-7&kind=photo&time=2020-01-01T00:00:00Z", 400, "kind"),
        ("/measurement?instrument=R-7&kind=cross&time=2020-01-01T00:00:00Z", 400, "wavelength_nm"),
        ("/measurement?instrument=R-7&kind=cross&time=noon&wavelength_nm=1020", 400, "noon"),
        ("/measurement?instrument=R-7&kind=cross&time=2020-01-01&wavelength_nm=nan", 400, "wavelength_nm"),
        ("/logbook?instrument=nobody", 404, "nobody"),
        ("/nowhere", 404, "address"),
    ],
)
def test_a_wrong_request_says_why(client, prefix, address, status, named):
    answer = client.get(prefix + address)
    assert answer.status_code == status
    assert named in (answer.json()["error"] if prefix else answer.text.partition("<main")[2])


def test_a_misspelt_filter_is_refused_and_nothing_can_be_written(client):
    assert "stie" in client.get("/api/v1/instruments?stie=x").json()["error"]
    assert {client.request(method, "/api/v1/faults").status_code for method in ("POST", "PUT", "DELETE")} == {405}


def test_readiness_follows_the_database_and_health_does_not(tmp_path):
    with Store(str(tmp_path / "aureole.db")) as store:
        client = client_of(create_app(store, Settings()))
        assert client.get("/readyz").status_code == 200
        store.close()
        (tmp_path / "aureole.db").write_bytes(b"no database" * 1000)
        assert (client.get("/readyz").status_code, client.get("/healthz").status_code) == (503, 200)


def test_an_empty_store_says_how_to_fill_it_and_every_view_opens():
    with page_of([]) as client:
        assert "aureole run --demo" in client.get("/").text
        for address in ("/map", "/calendar", "/faults", "/logbook", "/reports", "/report", "/dead-letters", "/login"):
            assert client.get(address).status_code == 200, address
