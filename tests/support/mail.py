"""A real SMTP server and a chat's webhook, on loopback, that keep what they are sent."""

import json
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler
from types import SimpleNamespace

from aiosmtpd.controller import Controller

from tests.support.processes import free_port
from tests.support.prometheus import http_server


class MailServer:
    """`mails` holds each mail taken, and `recipients` its envelope. It can be stopped and started on one port."""

    def __init__(self, **options):
        self.port, self.mails, self.recipients = free_port(), [], []
        self.refusals = {}  # the reply to give, by recipient or by a word of the mail
        self._options, self._controller = options, None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self._controller = Controller(self, "127.0.0.1", self.port, ready_timeout=60, **self._options)
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
        self._controller = None

    def toml(self):
        """The `[notices]` table that leads here."""
        return (
            f'[notices]\nmail_server = "127.0.0.1"\nmail_port = {self.port}\nmail_security = "none"\n'
            'mail_from = "aureole@example.org"\nperiod_s = 0.2\n'
        )

    def subjects(self, recipient=None):
        pairs = zip(list(self.mails), list(self.recipients), strict=False)
        return [str(mail["Subject"]) for mail, to in pairs if recipient is None or to == [recipient]]

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        for word, reply in self.refusals.items():
            if word.encode() in envelope.content:
                return reply
        self.recipients.append(envelope.rcpt_tos)
        self.mails.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@contextmanager
def chat_server():
    """Yields its Apprise `url`, the `messages` that it took, and the `status` that it answers with."""
    chat = SimpleNamespace(messages=[], status=200)

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if chat.status == 200:
                chat.messages.append(message)
            self.send_response(chat.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with http_server(Webhook) as address:
        chat.url = address.replace("http", "json") + "/hooks/made-up-token"
        yield chat
