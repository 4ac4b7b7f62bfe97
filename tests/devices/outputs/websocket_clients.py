"""A free port, and a client of the WebSocket output, on 127.0.0.1."""

import json
import socket

from websockets.sync.client import connect

from rolandic.core.devices.outputs.websocket import websocket_token
from tests.waiting import wait_for


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def url(port, token=None):
    return f"ws://127.0.0.1:{port}/?token={websocket_token() if token is None else token}"


def client(port, token=None, **options):
    return connect(url(port, token), proxy=None, close_timeout=1, **options)


def wait_for_server(port):
    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_for(is_listening)


def next_of(connection, kind):
    while (message := json.loads(connection.recv(60)))["type"] != kind:
        pass
    return message
