"""Chromium on the page, as the commands that users run serve it."""

import os
import re
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.command import AUREOLE
from tests.support.processes import eventually, program, running

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}

expect.set_options(timeout=120_000)


@contextmanager
def chromium():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def served(folder, *words, port=0):
    """Yields the page's address."""
    log = folder / "log"
    with running([*AUREOLE, *words, "--port", port], log, env=os.environ | {"TMPDIR": str(folder)}):
        yield eventually(lambda: re.search(r"Serving .* (http://\S+)", log.read_text()), "the page")[1]
    assert "Traceback" not in log.read_text(), log.read_text()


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
