"""The page in Chromium, served by the commands that users run."""

import re
from contextlib import contextmanager
from urllib.parse import quote
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

from streams.access.passwords import hash_of, write_users
from tests.support.monitoring import write_jsonl
from tests.support.page import ROBOT, SOUND, crosses, newcomer, small_network
from tests.support.page_browser import PHONE, await_charts, chromium, served, visit
from tests.support.processes import eventually

pytestmark = pytest.mark.servers


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def inbox(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inbox")
    write_jsonl(folder / "network.jsonl", small_network())
    return folder


@pytest.fixture(scope="module")
def url(inbox, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with served(folder, "run", "--watch", inbox, "--database", folder / "aureole.db") as address:
        # The page is served before the data are in, and any of these tests may be the first.
        eventually(lambda: 'id="attention"' in urlopen(address).read().decode(), "the robot's fault")
        yield address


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
        assert page.locator("#chart-readings .point").first.evaluate("one => one.style.fill") == "rgb(42, 111, 181)"
        expect(page.locator("#masked tbody tr").first).to_be_visible()
        heading = page.locator("h1").inner_text()
        page.reload()
        assert page.locator("h1").inner_text() == heading


def test_the_keyboard_alone_reaches_the_evidence(browser, url):
    def tab_to(page, text):
        for _ in range(60):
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


@pytest.mark.parametrize(
    "path",
    [
        *("", "map", "calendar", "faults", "logbook", "reports", "runbooks", "entry?instrument=R-7&action=send_away"),
        *(f"{view}?instrument=R-7" for view in ("instrument", "day", "calendar", "measurements")),
    ],
)
def test_on_a_phone_no_cell_or_button_lies_off_the_screen(browser, url, path):
    off_screen = """[...document.querySelectorAll("main :is(td, th, button, .button, input, select, .plot)")]
        .filter((one) => !one.closest("figure details") && one.getBoundingClientRect().right > 361)
        .map((one) => one.outerHTML)"""
    with visit(browser, url, path, **PHONE) as page:
        if path.startswith(("instrument", "day")):
            await_charts(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate(off_screen) == []


def test_back_shows_the_filter_that_is_applied(browser, url):
    with visit(browser, url, "measurements?instrument=R-7") as page:
        page.get_by_label("Verdict").select_option("rejected")
        page.get_by_role("button", name="Apply").click()
        page.wait_for_url(re.compile("verdict=rejected"))
        page.go_back()
        expect(page.get_by_label("Verdict")).to_have_value("")
        page.go_forward()
        expect(page.get_by_label("Verdict")).to_have_value("rejected")


@contextmanager
def before_the_scripts_arrive(page, address):
    """As on a slow line, where the forms show long before the page has loaded."""
    held = []
    page.route("**/controls.js", lambda route: held.append(route))
    with page.expect_request("**/controls.js"):
        page.goto(address, wait_until="commit")
    yield
    held[0].continue_()
    page.wait_for_load_state("load")


def test_what_is_typed_while_the_page_still_loads_is_kept(browser, url):
    with visit(browser, url) as page:
        with before_the_scripts_arrive(page, url + "reports"):
            page.get_by_label("From").fill("2025-04-02")
        page.get_by_role("button", name="Make the report").click()
        expect(page).to_have_url(re.compile("from=2025-04-02"))


def test_a_search_typed_while_the_page_still_loads_is_made(browser, url):
    with visit(browser, url) as page:
        with before_the_scripts_arrive(page, url):
            page.get_by_role("searchbox").fill(SOUND.instrument)
        expect(page.locator("#attention")).to_have_count(0)
        expect(page.get_by_role("searchbox")).to_have_value(SOUND.instrument)


def test_the_search_narrows_the_network_as_one_types(browser, url):
    with visit(browser, url) as page:
        expect(page.locator("#attention")).to_be_visible()
        page.keyboard.press("/")
        page.keyboard.type("quoted")
        expect(page.locator("#attention")).to_have_count(0)
        expect(page.locator("#others tbody tr").first).to_contain_text(SOUND.instrument)
        assert page.url.endswith("?q=quoted")


def test_a_pause_lasts_when_a_state_is_chosen(browser, url):
    with visit(browser, url) as page:
        page.get_by_role("button", name="Pause").click()
        page.get_by_role("link", name="1 faulty").click()
        page.wait_for_url(re.compile("state=faulty"))
        expect(page.locator("#live-state")).to_have_text("Paused")


def test_on_a_phone_someone_logs_in_acknowledges_and_undoes_it(browser, tmp_path):
    write_users(tmp_path / "passwords.txt", {"anna": hash_of("a long passphrase")})
    (tmp_path / "aureole.toml").write_text(f'[access]\npassword_file = "{tmp_path}/passwords.txt"\n')
    words = ["run", write_jsonl(tmp_path / "crosses.jsonl", crosses()), "--database", tmp_path / "aureole.db"]
    with served(tmp_path, *words, "--settings", tmp_path / "aureole.toml") as url, visit(browser, url, **PHONE) as page:
        page.get_by_role("link", name="Acknowledge").tap()
        page.get_by_label("Name").fill("anna")
        page.get_by_label("Password").fill("a long passphrase")
        page.get_by_role("button", name="Log in").tap()
        page.get_by_role("button", name="Acknowledge").tap()
        expect(page.locator("#in-hand")).to_contain_text("acknowledged by anna")
        page.get_by_role("button", name="Undo").tap()
        expect(page.locator("#attention")).to_contain_text(ROBOT.instrument)
    assert "passphrase" not in (tmp_path / "log").read_text()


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

        def days_charted():
            page.reload()
            await_charts(page)
            return page.locator("#chart-verdicts tbody tr").count()

        # The fault shows as soon as it is raised, while later days are still being evaluated.
        eventually(lambda: days_charted() > 10, "the history")
