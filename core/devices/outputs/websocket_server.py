"""A WebSocket server on a thread of its own: who may connect, and how much they may send."""

import asyncio
import hmac
import json
import logging
import re
import socket
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from http import HTTPStatus
from urllib.parse import parse_qs

from websockets.asyncio.server import Server, ServerConnection, broadcast, serve
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode
from websockets.http11 import Request, Response

Message = Mapping[str, object]
Client = ServerConnection

MOST_CLIENTS = 8
LARGEST_MESSAGE_BYTES = 4096
MESSAGES_PER_S = 100
"""Each client may send so many at once, and then so many a second."""

_SOCKET_BYTES = 16_384
_BACKLOG_BYTES = 262_144
_CLOSING_S = 0.5
_LOCAL_PAGE = re.compile(r"null|file://|https?://(localhost|127\.0\.0\.1|\[::1\])(:\d+)?")
_SILENT = logging.Logger("websocket", logging.CRITICAL + 1)
"""The library's own logger would print refused clients over a run's output, and their tokens."""


class WebSocketServer:
    """`receive` is called on the server's thread. No method but `close` ever waits for a client."""

    def __init__(
        self,
        host: str,
        port: int,
        token: str,
        origins: Sequence[str],
        hello: Message,
        receive: Callable[[Client, str | bytes], None],
    ) -> None:
        """With no `origins`, only this computer's pages may connect. Raise OSError for the port."""
        self._token, self._origins, self._hello, self._receive = token, origins, hello, receive
        self._clients: set[Client] = set()
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="ws", daemon=True)
        self._thread.start()
        self._server = asyncio.run_coroutine_threadsafe(self._start(listener), self._loop).result()

    def send(self, message: Message, to: Client | None = None, *, droppable: bool = False) -> None:
        """Send to one client or to all. One that is behind goes without what is `droppable`."""
        if self._clients:
            self._loop.call_soon_threadsafe(self._write, message, to, droppable)

    def close(self) -> None:
        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
            self._clients.clear()

    async def _start(self, listener: socket.socket) -> Server:
        return await serve(
            self._serve,
            sock=listener,
            process_request=self._refusal,
            compression=None,
            max_size=LARGEST_MESSAGE_BYTES,
            open_timeout=2,
            close_timeout=_CLOSING_S,
            server_header=None,
            logger=_SILENT,
        )

    async def _stop(self) -> None:
        self._server.close()
        closed = asyncio.ensure_future(self._server.wait_closed())
        await asyncio.wait([closed], timeout=_CLOSING_S)
        for client in self._clients:  # One that reads nothing cannot be told that this is the end.
            client.transport.abort()
        await closed

    def _refusal(self, client: Client, request: Request) -> Response | None:
        for origin in map(str.lower, request.headers.get_all("Origin")):
            if not (origin in self._origins if self._origins else _LOCAL_PAGE.fullmatch(origin)):
                return client.respond(HTTPStatus.FORBIDDEN, "Name this page with origin=.\n")
        given = parse_qs(request.path.partition("?")[2]).get("token", [""])[0]
        if not hmac.compare_digest(given.encode(errors="replace"), self._token.encode()):
            return client.respond(HTTPStatus.FORBIDDEN, "Give the run's token: /?token=TOKEN\n")
        if len(self._clients) >= MOST_CLIENTS:
            return client.respond(HTTPStatus.SERVICE_UNAVAILABLE, "Close another client first.\n")
        return None

    async def _serve(self, client: Client) -> None:
        # The system would otherwise hold minutes of stale frames for a client that is stuck.
        own_socket = client.transport.get_extra_info("socket")
        own_socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
        self._clients.add(client)
        self._write(self._hello, client)
        allowance, then_s = float(MESSAGES_PER_S), time.monotonic()
        try:
            async for text in client:
                now_s = time.monotonic()
                allowance = min(allowance + (now_s - then_s) * MESSAGES_PER_S, MESSAGES_PER_S) - 1
                then_s = now_s
                if allowance < 0:
                    reason = f"Send at most {MESSAGES_PER_S} messages a second."
                    self._write({"type": "error", "message": reason}, client)
                    await client.close(CloseCode.POLICY_VIOLATION, reason)
                    break
                self._receive(client, text)
        except ConnectionClosed:
            pass
        finally:
            self._clients.discard(client)

    def _write(self, message: Message, to: Client | None, droppable: bool = False) -> None:
        text = json.dumps(message, separators=(",", ":"), allow_nan=False)
        for client in self._clients & {to} if to else self._clients:
            backlog = client.transport.get_write_buffer_size()
            if backlog > _BACKLOG_BYTES:
                client.transport.abort()
            elif not (backlog and droppable):
                broadcast([client], text)
