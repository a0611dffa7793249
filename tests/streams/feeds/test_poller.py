"""The poller, against a mock on loopback. No test calls the real service."""

import logging
import signal
import subprocess
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from threading import Event, Thread
from urllib.parse import parse_qsl, urlsplit

import pytest

from streams.errors import SettingsError
from streams.feeds import poller
from streams.feeds import service as web
from streams.feeds.live import feed
from streams.feeds.poller import poll_batches
from streams.feeds.settings import FeedSettings
from tests.support import aeronet as made
from tests.support.aeronet import apart, saved, times
from tests.support.command import AUREOLE, aureole
from tests.support.messages import lines

MIDNIGHT = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
MOMENTS = times(60, MIDNIGHT - timedelta(days=20), timedelta(hours=8))
BANNER = "AERONET Data Download (Version 3 Direct Sun)\n"
SITE = "Montaña & Co"  # the only one, so its rows answer an unknown name too
LAYOUTS = {"ALM00": made.alm_3, "PPL00": made.ppl_3, "AOD10": made.lev_3}


class Service(ThreadingHTTPServer):
    """Answers from `moments`, but first with each of `mishaps`. It sets `stop` at the request `stop_at`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/cgi-bin"
        self.moments, self.includes_last_day, self.includes_first_midnight = list(MOMENTS), True, True
        self.mishaps, self.requests = [], []
        self.stop, self.stop_at = Event(), None

    def table(self, query):
        first, last = (datetime(*(int(query[k + n]) for k in ("year", "month", "day")), tzinfo=UTC) for n in ("", "2"))
        chosen = [one for one in self.moments if first <= one < last + timedelta(days=self.includes_last_day)]
        chosen = [one for one in chosen if one != first or self.includes_first_midnight]
        (layout,) = (LAYOUTS[name] for name in query if name in LAYOUTS)
        table = made.text(layout(chosen)).replace(made.SITE["name"], SITE) if chosen else ""
        return BANNER + table

    def settings(self, **changes):
        quick = {"aeronet_request_gap_s": 0.01, "aeronet_interval_s": 0.01, "aeronet_products": ("AOD10",)}
        return FeedSettings(aeronet_url=self.url, **quick | changes)

    def poll(self, requests, today=MIDNIGHT.date, sites=(SITE,), **changes):
        self.stop_at = requests
        batches = poll_batches(sites, self.settings(**changes), self.stop, today)
        return apart(item for batch in batches for item in batch)

    def gaps_s(self):
        return [later[0] - earlier[0] for earlier, later in pairwise(self.requests)]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address, service = urlsplit(self.path), self.server
        query = dict(parse_qsl(address.query))
        service.requests.append((time.monotonic(), address.path, query))
        if len(service.requests) == service.stop_at:
            service.stop.set()
        mishap = service.mishaps.pop(0) if service.mishaps else lambda table: (200, {}, table)
        status, headers, body = mishap(service.table(query))
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def service():
    with Service() as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_requests_have_the_published_parameters_and_keep_their_distance(service):
    messages, complaints = service.poll(
        3, aeronet_history_days=1, aeronet_products=tuple(LAYOUTS), aeronet_request_gap_s=0.1
    )
    first, last = MIDNIGHT - timedelta(days=1), MIDNIGHT + timedelta(days=1)
    days = {"year": first.year, "month": first.month, "day": first.day}
    days |= {"year2": last.year, "month2": last.month, "day2": last.day}
    common = {"site": SITE, "AVG": "10", "if_no_html": "1"} | {k: str(v) for k, v in days.items()}
    assert [request[1:] for request in service.requests] == [
        ("/cgi-bin/print_web_data_raw_sky_v3", common | {"ALM00": "1"}),
        ("/cgi-bin/print_web_data_raw_sky_v3", common | {"PPL00": "1"}),
        ("/cgi-bin/print_web_data_v3", common | {"AOD10": "1"}),
    ]
    assert min(service.gaps_s()) >= 0.1
    assert ([one.kind for one in messages[::3]], complaints) == (["almucantar", "principal_plane", "direct_sun"], [])


@pytest.mark.parametrize(("last_day", "first_midnight"), [(True, True), (False, True), (False, False)])
@pytest.mark.parametrize("days", [1, 7])
@pytest.mark.slow
def test_no_row_is_lost_or_repeated_at_a_seam_or_in_a_later_round(last_day, first_midnight, days, service):
    service.includes_last_day, service.includes_first_midnight = last_day, first_midnight
    messages, complaints = service.poll(35, aeronet_request_days=days, aeronet_request_gap_s=0.001)
    assert ([message.time for message in messages], complaints) == (MOMENTS, [])


def test_late_uploads_and_the_days_of_a_long_outage_arrive(service):
    late, later = MIDNIGHT - timedelta(days=2, minutes=5), times(20, MIDNIGHT + timedelta(hours=9), timedelta(days=1))

    def today():
        if len(service.requests) < 5:
            return MIDNIGHT.date()
        service.moments = sorted([*MOMENTS, late, *later])
        return later[-1].date()

    assert [message.time for message in service.poll(12, today)[0]] == [*MOMENTS, late, *later]


@pytest.mark.parametrize(
    ("mishap", "words"),
    [
        (lambda table: (500, {}, "oops"), "HTTP status 500"),
        (lambda table: (200, {}, "<html><body><b>Error:</b> no such site</body></html>"), "Error: no such site"),
        (lambda table: (200, {}, BANNER + "Error: invalid date\n"), "invalid date"),
        (lambda table: (200, {}, table[:-50]), "cut short"),
        (lambda table: (200, {"Content-Length": "9999999"}, table), "the connection failed"),
        (lambda table: (200, {}, ""), None),
    ],
    ids=["status", "error page", "error text", "cut", "dropped", "blank"],
)
@pytest.mark.slow
def test_a_failed_or_blank_reply_is_asked_for_again(mishap, words, service, caplog):
    service.mishaps = [mishap]
    messages, complaints = service.poll(10, aeronet_history_days=20)
    assert (sorted(message.time for message in messages), complaints) == (MOMENTS, [])
    assert words in caplog.text if words else not caplog.text


@pytest.mark.slow
def test_the_pause_doubles_up_to_its_limit_and_heeds_retry_after(service, caplog):
    service.mishaps = [lambda _: (503, {}, "")] * 4 + [lambda _: (429, {"Retry-After": "1"}, "")]
    service.poll(6, aeronet_products=("ALM00",), aeronet_longest_back_off_s=0.1)
    waits_s = [record.args[-1] for record in caplog.records if record.levelno == logging.WARNING]
    assert waits_s == pytest.approx([0.02, 0.04, 0.08, 0.1, 1])
    assert all(gap >= wait for gap, wait in zip(service.gaps_s(), waits_s, strict=True))


def test_a_rate_limit_holds_back_every_product(service):
    service.mishaps = [lambda _: (429, {}, "")]
    service.poll(2, aeronet_products=tuple(LAYOUTS), aeronet_request_gap_s=0.1)
    assert service.gaps_s()[0] >= 0.2


def test_a_site_with_no_data_gets_one_hint_and_no_complaint(service, caplog):
    service.moments = []
    assert service.poll(9) == ([], [])
    assert caplog.text.count("check the name") == 1


def test_a_misspelt_site_takes_in_nothing_and_the_others_go_on(service):
    sites = ["Montana & Co", SITE]
    messages, (complaint,) = service.poll(12, sites=sites, aeronet_products=("AOD10", "ALM00"))
    assert "--aeronet Montana & Co: AERONET knows no such site, and answered with the rows of others" in complaint
    assert f"did you mean {SITE}?" in complaint
    assert len({(one.kind, one.time) for one in messages}) == 2 * len(MOMENTS)
    assert [query["site"] for _, _, query in service.requests].count(sites[0]) == 3  # two weeks have no rows


def test_the_whole_networks_rows_are_not_downloaded(service, monkeypatch):
    monkeypatch.setattr(web, "_SAMPLE_BYTES", 20_000)
    monkeypatch.setattr(web, "MAX_REPLY_BYTES", 40_000)
    service.moments = times(400, MIDNIGHT)
    service.handle_error = lambda *_: None  # the poller hangs up
    (complaint,) = service.poll(1, sites=["Nowhere"], aeronet_history_days=0)[1]
    assert "knows no such site" in complaint


@pytest.mark.parametrize(("sites", "told"), [(171, False), (172, True)])
def test_it_says_when_there_are_too_many_sites_for_the_period(sites, told, service, caplog):
    service.stop.set()
    list(poll_batches([f"site {n}" for n in range(sites)], FeedSettings(aeronet_url=service.url), service.stop))
    assert ("has room for 171" in caplog.text) == told


def test_it_says_once_when_slow_replies_break_the_period(service, caplog, monkeypatch):
    monkeypatch.setattr(poller, "_LATE_S", 0.01)
    service.mishaps = [lambda table: (time.sleep(0.05), (200, {}, table))[1]] * 8
    quick = {"aeronet_history_days": 1, "aeronet_request_gap_s": 0.001}
    service.poll(8, aeronet_products=("AOD10", "ALM00"), **quick)
    assert caplog.text.count("behind feeds.aeronet_interval_s") == 1


def test_a_bad_row_is_reported_once(service):
    service.mishaps = [lambda table: (200, {}, table.replace("0.160000", "?", 1))] * 3
    messages, (complaint,) = service.poll(3, aeronet_history_days=3)
    assert len(messages) == 8
    assert "AOD_440nm: '?' is not a number" in complaint


def test_a_reply_that_hangs_delays_neither_the_files_nor_the_end(service, tmp_path):
    release, stop = Event(), Event()
    service.mishaps = [lambda table: (release.wait(60), (200, {}, table))[1]]
    batches = feed(
        [saved(tmp_path, lines(2))], watch=False, aeronet_sites=["A"], settings=service.settings(), stop=stop
    )
    assert len(next(batches)) == 2
    stop.set()
    assert list(batches) == []
    release.set()


def test_a_blank_site_is_a_wrong_call(service):
    with pytest.raises(SettingsError, match="--aeronet needs"):
        feed([], watch=False, aeronet_sites=[" "], settings=service.settings(), stop=Event())


@pytest.mark.slow
def test_run_stores_what_a_watched_folder_and_the_service_give(service, tmp_path):
    (tmp_path / "incoming").mkdir()
    toml = f'[feeds]\naeronet_url = "{service.url}"\naeronet_request_gap_s = 0.01\naeronet_history_days = 2\n'
    words = ["run", "incoming", "--watch", "--aeronet", SITE, "--port", "0"]
    with subprocess.Popen([*AUREOLE, *words, "--settings", saved(tmp_path, toml, "a.toml")], cwd=tmp_path) as process:
        try:
            saved(tmp_path, made.alm_2(times(2)), "incoming/a.alm")
            rows, deadline = 0, time.monotonic() + 120
            while rows < 20 and time.monotonic() < deadline and process.poll() is None:
                time.sleep(0.5)
                rows = aureole("export", cwd=tmp_path).stdout.count("\n") - 1 if service.requests else 0
        finally:
            process.send_signal(signal.SIGINT)
    assert rows == 2 + 3 * 6
