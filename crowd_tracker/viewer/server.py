"""Serve the live page.

A viewer asks for the state after the one that it has, and is answered when there is one. Each state
is compressed once for all, and nothing is queued for anybody. So a viewer that stops reading costs
one connection, until that is closed for being idle.
"""

from __future__ import annotations

import asyncio
import contextlib
import gzip
import logging
import os
import time
from collections.abc import Awaitable, Callable
from typing import Any

from aiohttp import web

from crowd_tracker.errors import InputError
from crowd_tracker.messages.geojson import as_json
from crowd_tracker.viewer.access import Access, key_of
from crowd_tracker.viewer.board import Board
from crowd_tracker.viewer.document import live_page, token_page

MOST_VIEWERS = 50
MOST_CONNECTIONS = 200
MOST_BODY_BYTES = 1024
MOST_LINE_BYTES = 4096  # of the request line, and of each header
MOST_BITS_A_SECOND = 800_000  # to one viewer; larger states are sent less often
IDLE = 30.0  # s without a request, after which a connection is closed
GONE = 10.0  # s without a request, after which a viewer's place is free

_HEARTBEAT = 0.75  # s between states when nothing changes
_LEAST_PERIOD = 0.2  # s between states
_LONGEST_PERIOD = 1.5  # s. The page must hear often enough to trust its link.
_KEY_LIFE = 7 * 86400  # s
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

# Acknowledges an alert by its id, and returns why it could not, or an empty text.
Acknowledge = Callable[[int], Awaitable[str]]


class Server:
    """Serves a ``Board``. Call ``start``, then ``tick`` often, and ``stop``, all in one loop."""

    def __init__(self, board: Board, access: Access, acknowledge: Acknowledge) -> None:
        self._board, self._access, self._acknowledge = board, access, acknowledge
        self._page = live_page()
        self._number, self._made_at, self._state = 0, 0.0, b""
        self._setup: bytes | None = None
        self._changed = False
        self._viewers: dict[str, float] = {}
        # For each connection: whether it has been admitted, and when it was last active.
        self._connections: dict[Any, tuple[bool, float]] = {}

    @property
    def viewers(self) -> int:
        """How many browsers follow the page."""
        return len(self._viewers)

    async def start(self, port: int) -> int:
        """Begin to listen, and return the port."""
        app = web.Application(middlewares=[self._guard], client_max_size=MOST_BODY_BYTES)
        app.on_response_prepare.append(_add_headers)
        app.router.add_get("/", self._send_page)
        app.router.add_get("/state", self._send_state)
        app.router.add_get("/setup", self._send_setup)
        app.router.add_get("/picture", self._send_picture)
        app.router.add_post("/acknowledge", self._take_acknowledgement)
        # aiohttp logs a malformed request with its text, which may hold the token.
        logger = logging.getLogger(__name__)
        logger.addFilter(_is_our_fault)
        limits = dict.fromkeys(("max_line_size", "max_field_size"), MOST_LINE_BYTES)
        self._runner = web.AppRunner(app, access_log=None, logger=logger, **limits)  # type: ignore[arg-type]
        await self._runner.setup()
        self._news = asyncio.Event()
        self._publish()
        host = self._access.host
        try:
            self._listener = await asyncio.get_running_loop().create_server(
                self._accept, host, port
            )
        except OSError as error:
            await self._runner.cleanup()
            cause = os.strerror(error.errno) if error.errno else str(error)
            raise InputError(
                f"cannot serve the page on {host}, port {port} ({cause}); "
                "give another web_port or web_host"
            ) from None
        self._port = int(self._listener.sockets[0].getsockname()[1])
        return self._port

    def tick(self, changed: bool) -> None:
        """Send the board's state if that is due, and let go of those who have left."""
        now, self._changed = time.monotonic(), self._changed or changed
        period = max(
            _LEAST_PERIOD if self._changed else _HEARTBEAT,
            min(8 * len(self._state) / MOST_BITS_A_SECOND, _LONGEST_PERIOD),
        )
        if now - self._made_at < period:
            return
        self._publish()
        self._make_room()
        self._viewers = {name: at for name, at in self._viewers.items() if now - at < GONE}
        for connection, (_, at) in list(self._connections.items()):
            if now - at > (IDLE if connection.transport else _HEARTBEAT):
                self._close(connection)

    async def stop(self) -> None:
        """Close the port and every connection."""
        self._listener.close()
        self._news.set()
        for connection in list(self._connections):
            self._close(connection)
        await self._runner.cleanup()

    def _publish(self) -> None:
        self._number, self._made_at, self._changed = self._number + 1, time.monotonic(), False
        self._state, self._setup = _packed(self._board.state()), None
        news, self._news = self._news, asyncio.Event()
        news.set()

    def _accept(self) -> Any:
        self._make_room()
        assert self._runner.server
        connection = self._runner.server()
        self._connections[connection] = False, time.monotonic()
        return connection

    def _make_room(self) -> None:
        """Close the connections that are too many, first those that were never admitted."""
        # One that has only just been accepted has no transport yet.
        ranks = {one: rank for one, rank in self._connections.items() if one.transport}
        for connection in sorted(ranks, key=ranks.__getitem__)[:-MOST_CONNECTIONS]:
            self._close(connection)

    def _close(self, connection: Any) -> None:
        del self._connections[connection]
        if connection.transport:
            connection.transport.abort()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Any) -> web.StreamResponse:
        access, headers = self._access, request.headers
        host, origin = headers.get("Host", ""), headers.get("Origin")
        local_address = request.transport and request.transport.get_extra_info("sockname")[0]
        if not access.is_own_host(host, str(local_address)):
            raise web.HTTPForbidden(text="this host name is not the page's; add it to web_names")
        # A browser sends no Origin when another site loads our address as an image or a script.
        embedded = request.path != "/" and headers.get("Sec-Fetch-Site", "").endswith("-site")
        if embedded or (origin is not None and not access.is_own_origin(origin, host)):
            raise web.HTTPForbidden(text="requests from other sites are refused")
        if (request.content_length or 0) > MOST_BODY_BYTES:
            raise web.HTTPRequestEntityTooLarge(MOST_BODY_BYTES, request.content_length or 0)
        token = request.query.get("token") or headers.get("Authorization", "").partition(" ")[2]
        if not access.admits(key_of(token) if token else request.cookies.get(self._cookie, "")):
            asking = {"WWW-Authenticate": "Bearer"}
            return web.Response(
                status=401, body=token_page(), content_type="text/html", headers=asking
            )
        if request.protocol in self._connections:
            self._connections[request.protocol] = True, time.monotonic()
        return await handler(request)

    @property
    def _cookie(self) -> str:
        return f"crowd_tracker_{self._port}"  # A browser shares cookies among a host's ports.

    async def _send_page(self, request: web.Request) -> web.Response:
        if "token" not in request.query:
            return web.Response(body=self._page, content_type="text/html", charset="utf-8")
        # The token leaves the address bar, where it would be seen and shared.
        response = web.Response(status=303, headers={"Location": "./"})
        secure = request.headers.get("X-Forwarded-Proto") == "https" or None
        flags: dict[str, Any] = {"httponly": True, "samesite": "Lax", "secure": secure}
        response.set_cookie(self._cookie, self._access.key, max_age=_KEY_LIFE, **flags)
        return response

    async def _send_state(self, request: web.Request) -> web.Response:
        asked_at, viewer = time.monotonic(), request.query.get("viewer", "")[:32]
        if viewer not in self._viewers and len(self._viewers) >= MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(
                text=f"the page has {MOST_VIEWERS} viewers already, and opens when one leaves"
            )
        self._viewers[viewer] = asked_at
        if request.query.get("after") == str(self._number):
            await self._news.wait()
        about = {"X-Number": str(self._number), "X-Made-After": f"{self._made_at - asked_at:.3f}"}
        return _json(request, self._state, about)

    async def _send_setup(self, request: web.Request) -> web.Response:
        self._setup = self._setup or _packed(self._board.setup())
        return _json(request, self._setup, {})

    async def _send_picture(self, request: web.Request) -> web.Response:
        if (picture := self._board.picture) is None:
            raise web.HTTPNotFound(text="no site_picture was given")
        return web.Response(body=picture.data, content_type=picture.media_type)

    async def _take_acknowledgement(self, request: web.Request) -> web.Response:
        """Take an alert's id and its start, as ids begin again when a tracker has no journal."""
        named = None
        with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):
            body = await request.json() if request.content_type == "application/json" else {}
            named = body["id"], body["start"]
        if named is None:
            raise web.HTTPBadRequest(text='expected the JSON {"id": ..., "start": ...}')
        board = self._board
        listed = (*board.alerts, *board.forgotten)
        alert = next((one for one in listed if (one.id, one.start) == named), None)
        if alert is None:
            raise web.HTTPNotFound(text="that alert is no longer listed")
        if alert in board.forgotten:
            board.dismiss(alert)
        elif fault := await self._acknowledge(alert.id):
            raise web.HTTPBadGateway(text=fault)
        return web.json_response({})


def _packed(record: Any) -> bytes:
    return gzip.compress(as_json(record).encode(), compresslevel=6)


def _json(request: web.Request, packed: bytes, headers: dict[str, str]) -> web.Response:
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        body, headers = packed, headers | {"Content-Encoding": "gzip"}
    else:
        body = gzip.decompress(packed)
    return web.Response(body=body, content_type="application/json", headers=headers)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _is_our_fault(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, ConnectionError) or type(error).__module__.startswith("aiohttp"))
