"""Small networks for the page, with names that try to be markup, and a way to read and write on it."""

import html
import json
import re
from contextlib import contextmanager
from datetime import date
from functools import cache

from fastapi.testclient import TestClient
from msgspec.structs import replace

from dashboards.page.app import create_app
from processors.messages import Site
from streams.monitor.monitor import scratch_monitor
from streams.settings import Settings
from streams.simulator.network import Station, simulate
from tests.support.monitoring import batch

HOSTILE = '=1+1 <img src=x onerror="window.broken=1"> "quoted"\n{{ 7*7 }} & </script>'
ROBOT = Station("R-7", Site("Outback", -24.0, 134.0, 550.0), "robot", 3, None)
SOUND = Station("A/1 & <b>?#", Site(HOSTILE, 14.0, 2.0, 250.0), "healthy", 0, None)


@cache
def small_network():
    return tuple(simulate([SOUND, ROBOT], date(2025, 4, 1), 10, seed=1))


def newcomer():
    return replace(small_network()[-1], instrument="NEW-1")


@cache
def crosses(station=ROBOT, days=8, start=date(2025, 4, 1)):
    """Only its crosses, which are quick to judge."""
    return tuple(simulate([station], start, days, seed=1, kinds=["cross"]))


def client_of(app, host="127.0.0.1:8080", peer="127.0.0.1"):
    return TestClient(app, base_url=f"http://{host}", client=(peer, 50_000))


@contextmanager
def page_of(messages, settings=None):
    """The local user's client of a monitor that has read the messages. Its `read` takes more of them."""
    with scratch_monitor(settings or Settings()) as monitor:
        client = client_of(create_app(monitor.store, monitor.settings))
        client.monitor = monitor
        client.read = lambda more: monitor.digest([batch(more)], lambda _: None)
        client.read(messages)
        yield client


def view(client, address, **query):
    answer = client.get(address, params=query or None)
    assert answer.status_code == 200, answer.text
    return answer.text


def api(client, route, **query):
    return json.loads(view(client, f"/api/v1/{route}", **query))


def words_of(page, element_id=None):
    """What a reader sees of the page, or from one element to the end of its section."""
    if element_id:
        page = page[page.index(f'id="{element_id}"') :].partition(">")[2].partition("</section>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"</?(bdi|strong|a|time)\b[^>]*>", "", page))).split())


def links_of(page, pattern=""):
    return [link for link in map(html.unescape, re.findall(r'href="([^"]*)"', page)) if re.search(pattern, link)]


def figure_of(page, key):
    """What plotly.js is given for one chart."""
    return json.loads(html.unescape(re.search(rf'id="chart-{key}".*?data-figure="([^"]*)"', page, re.DOTALL)[1]))
