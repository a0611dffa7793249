"""The page, the routes, the report, the digest, the metrics and the command line agree, on demo and real data."""

import json
import re
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from html import unescape

import pytest
from msgspec.structs import replace

from dashboards.page.app import create_app
from dashboards.report import drift
from processors.health.quantities import QUANTITIES
from processors.register import Register
from processors.rules import RuleBook
from streams import wording
from streams.instrument_state import instrument_states
from streams.metrics import names
from streams.notices.digest import digests
from streams.notices.settings import NoticeSettings
from streams.settings import Settings
from streams.store import mail, queries
from streams.store.database import Store
from tests.streams.metrics.test_exposition import values
from tests.support.monitoring import command
from tests.support.page import api, client_of, view, words_of

pytestmark = pytest.mark.slow

TODAY = datetime.now(UTC).date()
REAL_FILES = ("cimel/Tianjin.zip", "aeronet/170801_170831_Technion_Haifa_IL.lev15")
RANGES = {
    "demo": [(TODAY - timedelta(days=back), TODAY - timedelta(days=to)) for back, to in ((21, 17), (13, 10), (6, 0))],
    "real": [
        (date(2014, 1, 1), date(2014, 1, 31)),
        (date(2017, 8, 1), date(2017, 8, 2)),
        (date(2017, 8, 7), date(2017, 8, 13)),
    ],
}


@pytest.fixture(scope="module", params=RANGES)
def client(request, tmp_path_factory):
    database = tmp_path_factory.mktemp("story") / "aureole.db"
    files = [request.getfixturevalue("data") / name for name in REAL_FILES] if request.param == "real" else ["--demo"]
    command("run", "--once", *files, "--database", database)
    with Store(str(database)) as store, pytest.MonkeyPatch.context() as patch:
        for most in ("_MOST_PLOTS", "_MOST_CALIBRATIONS"):  # each takes long to draw
            patch.setattr(drift, most, 0)
        client = client_of(create_app(store, Settings()))
        client.store, client.ranges = store, [{"from": first, "to": last} for first, last in RANGES[request.param]]
        yield client


def items(client, route, **query):
    return api(client, route, limit=1000, **query)["items"]


def title(episode):
    return wording.fault_title(episode["fault"], episode["part"])


def rows(page, element_id):
    part = page[page.index(f'id="{element_id}"') :].partition("</section>")[0] if f'id="{element_id}"' in page else ""
    found = [
        re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row, re.DOTALL)
        for row in re.findall(r"<tr.*?</tr>", part, re.DOTALL)
        if "<td" in row
    ]
    return [[words_of(cell) for cell in row] for row in found]


def headline_figure(report, name):
    return int(re.search(rf"<dt>{name}</dt><dd>([\d,]+)", report)[1].replace(",", ""))


def test_a_range_has_the_same_faults_and_evidence_everywhere(client):
    listed = [
        json.loads(line)
        for line in command("faults", "--database", client.store.name, "--jsonl").splitlines()
        if line[:1] == "{"
    ]
    seen = 0
    for days in client.ranges:
        faults = items(client, "faults", **days)
        first, last = str(days["from"]), str(days["to"])
        lasting = [
            one
            for one in listed
            if (one["began_at"] or one["raised_at"])[:10] <= last and (one["cleared_at"] or "9") >= first
        ]
        assert Counter((one["instrument"], title(one)) for one in faults) == Counter(
            (one["instrument"], title(one)) for one in lasting
        )
        of_instruments = [fault for one in items(client, "instruments", **days) for fault in one["faults"]]
        assert sorted(map(str, of_instruments)) == sorted(map(str, faults))
        on_page, in_report = (
            rows(view(client, "/faults", limit=1000, **days), "list"),
            rows(view(client, "/report", **days), "faults"),
        )
        assert sorted(f"{row[1]}. {row[5]}" for row in on_page) == sorted(
            f"{title(one)}. {one['summary']} Runbook" for one in faults
        )
        assert sorted(row[1] for row in in_report) == sorted(f"{title(one)}. {one['summary']}" for one in faults)
        calendar = unescape(view(client, "/calendar", **days))
        assert all(title(one) in calendar for one in faults)
        seen += len(faults)
    assert seen >= 3


def test_a_range_has_the_same_counts_everywhere(client):
    for days in client.ranges:
        instruments, report = items(client, "instruments", **days), view(client, "/report", **days)
        listed = []
        for one in instruments:
            page = view(client, "/measurements", instrument=one["instrument"], kind="measuring", limit=1, **days)
            total = re.search(r"<span>([\d,]+) measurement", page)
            listed.append(int(total[1].replace(",", "")) if total else 0)
        measured = [
            [counts for kind, counts in one["tally"]["verdicts"].items() if kind not in ("status", "dark")]
            for one in instruments
        ]
        assert listed == [sum(sum(counts.values()) for counts in own) for own in measured]
        assert headline_figure(report, "Measurements") == sum(listed) > 0
        assert headline_figure(report, "Instruments") == len(instruments)


def test_a_range_ends_on_the_same_levels_and_calibration_on_the_page_and_in_the_report(client):
    compared = 0
    for days in client.ranges:
        one = next(one for one in items(client, "instruments", **days) if one["last_measured_at"])
        page = view(client, "/instrument", instrument=one["instrument"], **days)
        report = view(client, "/report", site=one["site"]["name"], **days)
        on_page = {row[0]: row[1] for row in rows(page, "drift")}
        for quantity, _, last, _ in rows(report, "drift"):
            assert last.removeprefix("! ") == on_page[quantity]
            compared += 1
        losses = r"(\d+ nm(?: InGaAs)?) (−?[\d.]+% ± [\d.]+%)"
        assert re.findall(losses, words_of(report)) == re.findall(losses, words_of(page))
    assert compared >= 3


def test_the_present_is_the_same_in_the_routes_the_metrics_the_digest_and_the_command_line(client):
    present, metrics, now = items(client, "instruments"), client.get("/metrics").content, datetime.now(UTC)
    open_faults = {(one["instrument"], fault["fault"]) for one in present for fault in one["faults"]}
    lines = command("faults", "--database", client.store.name, "--jsonl").splitlines()
    listed = [json.loads(line) for line in lines if line[:1] == "{"]
    assert {(one["instrument"], one["fault"]) for one in listed if not one["cleared_at"]} == open_faults != set()
    assert {
        key for key, state in values(metrics, names.FAULT_STATE, "instrument", "fault").items() if state == 1
    } == open_faults
    assert set(values(metrics, names.STATE, "instrument", "state")) == {
        (one["instrument"], one["state"]) for one in present
    }
    levels = {(one["instrument"], name): its["level"] for one in present for name, its in one["drift"].items()}
    assert values(metrics, names.LEVEL, "instrument", "quantity") == levels
    counts = {
        (one["instrument"], kind, verdict): count
        for one in present
        for kind, own in one["tally"]["verdicts"].items()
        for verdict, count in own.items()
    }
    assert +Counter(values(metrics, names.RESULTS, "instrument", "kind", "verdict")) == counts
    due = {one["instrument"]: one["laboratory"]["is_due"] for one in present if one["laboratory"]}
    assert values(metrics, names.LABORATORY_DUE, "instrument") == due

    worst = present[0]
    shown = {row[0]: row[1] for row in rows(view(client, "/instrument", instrument=worst["instrument"]), "drift")}
    assert shown == {
        QUANTITIES[name].title: wording.quantity(its["level"], name) for name, its in worst["drift"].items()
    }

    rules = RuleBook(replace(Settings().rules.network, register=Register(contacts=("anna@example.org",))))
    settings = Settings(rules=rules, notices=NoticeSettings(mail_server="127.0.0.1", mail_from="sun@example.org"))
    mail.mark_live(client.store, [one["instrument"] for one in present], now)
    states = instrument_states(client.store, settings, queries.instruments(client.store), now)
    (digest,) = digests(client.store, settings, states, now)
    assert digest.subject.endswith(f"{sum(one['state'] == 'faulty' for one in present)} of {len(present)} faulty")
    for one in present:
        for fault, handling in zip(one["faults"], one["handling"], strict=True):
            assert (f"{title(fault)}\n  {fault['summary']}" in digest.body) == (handling["status"] != "accepted")
