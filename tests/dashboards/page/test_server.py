import socket

from dashboards.page.server import listen
from streams.settings import ServerSettings
from tests.support.processes import free_port


def test_a_connection_sends_a_body_without_waiting_for_the_headers_to_be_acknowledged():
    with listen(ServerSettings(port=free_port())) as listener, socket.create_connection(listener.getsockname()):
        accepted, _ = listener.accept()
        with accepted:
            assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
