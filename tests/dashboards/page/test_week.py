"""An operator's week in a browser: a dirty window is mailed, acknowledged, cleaned, cleared and reported."""

import re
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from processors.health.fault_list import FAULTS
from processors.messages import Site
from streams.logbook.writing import local_user
from streams.simulator.network import Station, simulate
from tests.support.deployment import Deployment
from tests.support.mail import MailServer
from tests.support.monitoring import write_jsonl
from tests.support.page_browser import await_charts, chromium, served, visit
from tests.support.processes import eventually, free_port

pytestmark = pytest.mark.servers

DAYS, DIRTY_FROM, CLEANED = 28, 14, 21
STATION = Station("W-1", Site("Sahel", 14.0, 2.0, 250.0), "light_loss", DIRTY_FROM, CLEANED)
CLEANING = "Washed <dust> & a web off the window"


@contextmanager
def on_run(request, folder, toml, port):
    """Yields the page's address, and a function that hands it messages."""
    inbox = folder / "inbox"
    inbox.mkdir()
    (folder / "aureole.toml").write_text(toml)
    words = ["run", "--watch", inbox, "--database", folder / "aureole.db", "--settings", folder / "aureole.toml"]
    with served(folder, *words, port=port) as url:
        yield url, lambda messages: write_jsonl(inbox / f"{messages[0].time:%j}.jsonl", messages)


@contextmanager
def on_kafka(request, folder, toml, port):
    broker, postgres = request.getfixturevalue("broker"), request.getfixturevalue("postgres")
    site = Deployment(broker.settings(), postgres.new_database(), folder)
    site.settings.write_text(f"{site.settings.read_text()}\n{toml}")
    with site.started("worker"), served(folder, "serve", "--settings", site.settings, port=port) as url:
        yield url, site.send


def await_mail(smtp, pattern):
    def found():
        return next((mail for mail in list(smtp.mails) if re.search(pattern, mail["Subject"], re.IGNORECASE)), None)

    return eventually(found, f"a mail about {pattern!r}", seconds=180).get_body(("plain",)).get_content()


@pytest.mark.parametrize("monitor", [on_run, on_kafka])
def test_a_dirty_window_from_its_mail_to_the_report(request, tmp_path, monitor):
    fault, today, port = FAULTS["light_loss"], datetime.now(UTC).date(), free_port()
    start = today - timedelta(days=DAYS)
    cleaned_on = start + timedelta(days=CLEANED)
    messages = list(simulate([STATION], start, DAYS, seed=1, kinds=["direct_sun"]))
    contacts = '[register]\ncontacts = ["anna@example.org"]\n[alerts]\nrecent_days = 30\n'

    with (
        MailServer() as smtp,
        monitor(request, tmp_path, smtp.toml() + contacts, port) as (url, measure),
        chromium() as browser,
        visit(browser, url) as page,
    ):
        measure([one for one in messages if one.solar_day < cleaned_on])
        letter = await_mail(smtp, fault.title)
        assert fault.remedies[0] in " ".join(letter.split())

        page.goto(re.search(rf"{url}instrument\S+", letter)[0])
        card = page.locator("#fault-light_loss")
        expect(card).to_contain_text(fault.title)
        card.get_by_role("link", name="See a day").click()
        await_charts(page)
        expect(page.locator("#chart-direct_sun-depth")).to_contain_text("870 nm")

        page.get_by_role("navigation", name="Views", exact=True).get_by_role("link", name="Network").click()
        page.locator("#attention").get_by_role("button", name="Acknowledge").click()
        expect(page.locator("#in-hand")).to_contain_text(f"acknowledged by {local_user()}")
        expect(page.locator("#attention")).to_have_count(0)

        page.locator("#in-hand").get_by_role("link", name="Log a repair").click()
        page.get_by_label("What was done").fill(CLEANING)
        page.get_by_label("When it happened").fill(f"{cleaned_on}T04:00")
        page.get_by_role("button", name="Log a repair").click()
        expect(page.locator("#receipt")).to_contain_text("Repair")
        expect(page.locator("#in-hand")).to_contain_text(fault.title)  # only new data can clear it

        measure([one for one in messages if one.solar_day >= cleaned_on])
        expect(page.locator("#in-hand")).to_have_count(0)  # with no reload
        expect(page.locator("h1")).to_contain_text("Nothing to fix")
        await_mail(smtp, "cleared")
        page.get_by_role("link", name="Faults", exact=True).click()
        expect(page.locator("#list tbody tr")).to_have_count(1)
        expect(page.locator("#list")).to_contain_text("cleared")

        page.get_by_role("link", name="Report", exact=True).click()
        page.get_by_label("From").fill(str(start))
        page.get_by_label("To", exact=True).fill(str(today))
        page.get_by_role("button", name="Make the report").click()
        for words in (fault.title, "cleared", "Acknowledged", CLEANING, local_user()):
            expect(page.locator("body")).to_contain_text(words, ignore_case=True)
    assert len([subject for subject in smtp.subjects() if STATION.instrument in subject]) == 2
