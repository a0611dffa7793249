"""The page behind nginx, under a prefix, in Chromium."""

import re
from contextlib import contextmanager
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

from dashboards.page.app import create_app
from dashboards.page.server import listen, serving
from streams.access.passwords import hash_of, write_users
from streams.access.settings import AccessSettings
from streams.settings import ServerSettings, Settings
from tests.support.page import ROBOT, api, crosses, page_of
from tests.support.page_browser import await_charts, chromium, visit
from tests.support.processes import TOOLS, eventually, free_port, program, running

pytestmark = pytest.mark.servers

CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
http {
  access_log off; proxy_buffering off;
  client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  server {
    listen 127.0.0.1:%d;
    location /sun/aureole/ {
      proxy_pass http://127.0.0.1:%d/;
      proxy_set_header Host $http_host;
      proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
    }
  }
}
"""


@contextmanager
def behind_nginx(app, folder):
    nginx, port, listener = (
        program("nginx", "/usr/sbin", TOOLS / "usr/sbin"),
        free_port(),
        listen(ServerSettings(port=0)),
    )
    (folder / "nginx.conf").write_text(CONFIGURATION % (port, listener.getsockname()[1]))
    url = f"http://127.0.0.1:{port}/sun/aureole/"
    with serving(app, listener), running([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"], folder / "log"):
        eventually(lambda: urlopen(f"{url}healthz").read(), "nginx")
        yield url


def test_under_a_prefix_someone_reads_logs_in_writes_and_downloads(tmp_path):
    """`visit` fails on any request that leaves the prefix."""
    write_users(tmp_path / "passwords.txt", {"anna": hash_of("a long passphrase")})
    access = AccessSettings(password_file=str(tmp_path / "passwords.txt"), trusted_proxies=("127.0.0.1",))
    with (
        page_of(crosses(), Settings(access=access)) as client,
        behind_nginx(create_app(client.monitor.store, client.monitor.settings), tmp_path) as url,
        chromium() as browser,
        visit(browser, url) as page,
    ):
        page.get_by_role("link", name="Acknowledge").click()
        page.get_by_label("Name").fill("anna")
        page.get_by_label("Password").fill("a long passphrase")
        page.get_by_role("button", name="Log in").click()
        page.get_by_role("button", name="Acknowledge").click()
        expect(page.locator("#in-hand")).to_contain_text("acknowledged by anna")
        assert [cookie["path"] for cookie in page.context.cookies()] == ["/sun/aureole"]

        page.locator("#in-hand").get_by_role("link", name=ROBOT.instrument).click()
        await_charts(page)
        page.locator("#chart-verdicts summary").press("Enter")
        page.locator("#chart-verdicts tbody a").first.press("Enter")
        expect(page).to_have_url(re.compile(f"^{url}day"))

        page.get_by_role("link", name="Faults", exact=True).first.click()
        with page.expect_download() as download:
            page.get_by_role("link", name="CSV").click()
        assert ROBOT.instrument in download.value.path().read_text()
        assert [entry["author"] for entry in api(client, "logbook")["items"]] == ["anna"]
