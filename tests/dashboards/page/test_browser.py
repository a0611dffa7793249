"""The page in Chromium, served by the commands that users run."""

import os
import re
from contextlib import contextmanager
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.command import AUREOLE
from tests.support.monitoring import write_jsonl
from tests.support.page import ROBOT, SOUND, newcomer, small_network
from tests.support.processes import eventually, program, running

pytestmark = pytest.mark.servers
expect.set_options(timeout=120_000)


@contextmanager
def served(folder, *words):
    log = folder / "log"
    with running([*AUREOLE, *words, "--port", "0"], log, env=os.environ | {"TMPDIR": str(folder)}):
        yield eventually(lambda: re.search(r"http://\S+", log.read_text()), "the page").group()
    assert "Traceback" not in log.read_text()


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def inbox(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inbox")
    write_jsonl(folder / "network.jsonl", small_network())
    return folder


@pytest.fixture(scope="module")
def url(inbox, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with served(folder, "run", "--watch", inbox, "--database", folder / "aureole.db") as address:
        yield address


@contextmanager
def visit(browser, url, path="", **device):
    """Fails on any error in the page, and on any request that leaves the server."""
    trouble, page = [], browser.new_page(**device)
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("request", lambda asked: asked.url.startswith((url, "data:", "blob:")) or trouble.append(asked.url))
    page.set_default_timeout(120_000)
    page.goto(url + path)
    yield page
    page.close()
    assert trouble == []


def await_charts(page):
    expect(page.locator("[data-figure]").first).to_be_visible()
    expect(page.locator("[data-figure]:not(.js-plotly-plot)")).to_have_count(0)


def test_from_the_network_to_a_faulty_instrument_to_one_scan(browser, url):
    with visit(browser, url) as page:
        page.locator("#attention").get_by_role("link", name=ROBOT.instrument).click()
        expect(page.locator("#open")).to_contain_text("Play in the robot")
        expect(page.locator("#open")).to_contain_text("What to do")
        await_charts(page)
        page.locator("#latest").get_by_role("link", name="Almucantar", exact=True).click()
        page.get_by_label("Verdict").select_option("partial")
        page.get_by_role("button", name="Apply").click()
        page.wait_for_url(re.compile("verdict=partial"))
        page.locator("tbody a").first.click()
        await_charts(page)
        expect(page.locator("#masked tbody tr").first).to_be_visible()
        heading = page.locator("h1").inner_text()
        page.reload()
        assert page.locator("h1").inner_text() == heading


def test_the_keyboard_alone_reaches_the_evidence(browser, url):
    def tab_to(page, text):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == text:
                assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
                with page.expect_navigation():
                    return page.keyboard.press("Enter")
        pytest.fail(f"Tab never reached {text}")

    with visit(browser, url) as page:
        expect(page.locator("#attention")).to_be_visible()
        tab_to(page, ROBOT.instrument)
        tab_to(page, "See the measurements")
        expect(page.locator("tbody")).to_contain_text("Cross")


@pytest.mark.parametrize("path", ["", "faults", "runbooks", "instrument?instrument=R-7", "measurements?instrument=R-7"])
def test_nothing_overflows_a_phone(browser, url, path):
    with visit(browser, url, path, viewport={"width": 360, "height": 740}) as page:
        if path.startswith("instrument"):
            await_charts(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_name_stays_text(browser, url):
    with visit(browser, url, f"instrument?instrument={quote(SOUND.instrument, safe='')}") as page:
        await_charts(page)
        expect(page.locator("h1")).to_contain_text(SOUND.instrument)
        expect(page.locator(".crumbs")).to_contain_text('<img src=x onerror="window.broken=1">')
        assert page.locator("main img").count() == 0


def test_news_arrives_with_no_reload_and_leaves_a_half_filled_filter_alone(browser, url, inbox):
    with visit(browser, url) as page:
        page.get_by_label("From").fill("2025-04-03")
        write_jsonl(inbox / "new.jsonl", [newcomer()])
        expect(page.get_by_role("link", name=newcomer().instrument)).to_be_visible()
        expect(page.get_by_label("From")).to_have_value("2025-04-03")


def test_the_demo_shows_history_and_open_faults_as_simulated(browser, tmp_path):
    with served(tmp_path, "run", "--demo") as address, visit(browser, address) as page:
        expect(page.locator("#simulated")).to_be_visible()
        page.locator(".case", has_text="Play in the robot").locator("a.title").click()
        await_charts(page)
        assert page.locator("#chart-verdicts tbody tr").count() > 10
