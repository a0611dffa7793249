"""How letters reach a chat or a mail server, and where their links lead."""

import json
import logging
import socket
import ssl
import subprocess
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler
from types import SimpleNamespace

import pytest
from aiosmtpd.smtp import AuthResult
from apprise.plugins.discord import NotifyDiscord

from aureole.settings import load_settings
from streams.notices import links
from streams.notices.delivery import deliver
from streams.store import mail
from streams.store.database import Store
from streams.store.mail import Letter
from tests.support.mail import MailServer
from tests.support.processes import program
from tests.support.prometheus import http_server

NOW = datetime(2025, 4, 7, 6, tzinfo=UTC)
DISCORD_LIMIT = 2000
CHAT = {"chats": [{"name": "ops", "url_variable": "OPS_URL"}]}


@pytest.fixture
def queue(tmp_path):
    """Queues the letters, if any, and delivers what is due."""
    with Store(str(tmp_path / "aureole.db")) as store:

        def run(notices, contact, *letters, later_min=0):
            if letters:
                mail.queue_digest(store, NOW, [Letter(contact, *letter) for letter in letters], NOW)
            settings = load_settings(notices=notices, register={"contacts": [contact]})
            deliver(store, settings, lambda: NOW + timedelta(minutes=later_min), lambda: True)

        yield run


@pytest.fixture
def discord(monkeypatch):
    """Apprise's real Discord client, led to a mock on loopback that has Discord's limit."""
    chat = SimpleNamespace(messages=[], status=204)

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            text = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["content"]
            status = 400 if len(text) > DISCORD_LIMIT or "forbidden word" in text else chat.status
            if status == 204:
                chat.messages.append(text)
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with http_server(Webhook) as address:
        monkeypatch.setattr(NotifyDiscord, "notify_url", address)
        monkeypatch.setenv("OPS_URL", "discord://123456789/made-up-token")
        yield chat


def test_a_long_digest_reaches_discord_whole_and_blocks_nothing(queue, discord):
    lines = [f"Instrument {number} at Łódź: clean the window, which loses 4% of the light." for number in range(100)]
    queue(CHAT, "ops", ("Digest", "\n".join(lines)), ("Fault", "The robot sticks."))
    assert len(discord.messages) > 4
    assert [line for line in lines if line not in "".join(discord.messages)] == []
    assert "The robot sticks." in discord.messages[-1]


def test_a_letter_that_a_chat_refuses_blocks_no_other(queue, discord, caplog):
    queue(CHAT, "ops", ("First", "A forbidden word."), ("Second", "The robot sticks."))
    assert [text.split()[0] for text in discord.messages] == ["Second"]
    assert "“First” is given up" in caplog.text


def test_a_chats_failure_says_why_at_the_default_log_level(queue, discord, caplog):
    caplog.set_level(logging.ERROR)
    caplog.set_level(logging.INFO, "streams")
    discord.status = 404
    queue(CHAT, "ops", ("Fault", "The robot sticks."))
    assert "error=404" in caplog.text
    assert "made-up-token" not in caplog.text
    discord.status = 204
    queue(CHAT, "ops", later_min=1)
    assert len(discord.messages) == 1


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")
def test_queued_mail_goes_out_with_starttls_and_a_login_and_never_without(queue, tmp_path, monkeypatch, caplog):
    certificate, key = tmp_path / "server.pem", tmp_path / "server.key"
    words = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *words.split(), *names], check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)
    monkeypatch.setenv("AUREOLE_MAIL_PASSWORD", "made-up-secret")
    logins = []

    def logs_in(_server, _session, _envelope, _mechanism, given):
        logins.append((given.login, given.password))
        return AuthResult(success=True)

    def notices(server):
        account = {"mail_from": "aureole@example.org", "mail_username": "sun", "mail_ca_file": str(certificate)}
        return account | {"mail_server": "127.0.0.1", "mail_port": server.port}

    with MailServer(authenticator=logs_in, auth_require_tls=False) as unencrypted:
        queue(notices(unencrypted), "anna@example.org", ("Fault at Łódź", "The robot sticks."))
    assert (logins, unencrypted.mails) == ([], [])
    assert "STARTTLS" in caplog.text
    with MailServer(authenticator=logs_in, auth_required=True, tls_context=context, require_starttls=True) as smtp:
        queue(notices(smtp), "anna@example.org", later_min=1)
    assert logins == [(b"sun", b"made-up-secret")]
    assert smtp.subjects("anna@example.org") == ["Fault at Łódź"]


@pytest.mark.parametrize(
    ("bound", "hosts", "reached"),
    [
        ("127.0.0.1", ["sun.example.org"], "127.0.0.1"),
        ("192.0.2.7", [], "192.0.2.7"),
        ("2001:db8::7", [], "[2001:db8::7]"),
        ("sun.example.org", [], "sun.example.org"),
        ("0.0.0.0", [], socket.gethostname()),
        ("::", ["sun.example.org"], "sun.example.org"),
    ],
)
def test_links_lead_to_where_the_page_is_served(bound, hosts, reached):
    tables = {"server": {"host": bound, "port": 8000}, "access": {"hosts": hosts}}
    assert links.page_url(load_settings(**tables)) == f"http://{reached}:8000"
    assert links.page_url(load_settings(**tables, alerts={"page_url": "https://x.example/"})) == "https://x.example"
