"""Viewers of the live page, which ask for what a browser asks for, and draw nothing.

Its arguments are the port, and how many viewers read and how many do not. It prints a line once
all readers follow the page. When its input closes, it prints a line for each: the states that it
got, and its bits a second.
"""

from __future__ import annotations

import contextlib
import http.client
import socket
import sys
import threading
import time

_HOST = "127.0.0.1"
_PATIENCE = 60.0  # s
_RETRY = 0.5  # s


class _Reader:
    def __init__(self, port: int, name: str) -> None:
        self.states = self.bytes = 0
        self._connection = http.client.HTTPConnection(_HOST, port, timeout=_PATIENCE)
        self._name = name

    def follow(self) -> None:
        while True:
            with contextlib.suppress(ConnectionRefusedError):  # The node may still be starting.
                self._get("/setup")
                break
            self._connection.close()
            time.sleep(_RETRY)
        number = ""
        while True:
            number = self._get(f"/state?viewer={self._name}&after={number}")["X-Number"]
            self.states += 1

    def _get(self, path: str) -> http.client.HTTPMessage:
        self._connection.request("GET", path, headers={"Accept-Encoding": "gzip"})
        response = self._connection.getresponse()
        self.bytes += len(response.read()) + len(str(response.headers))
        if response.status != http.HTTPStatus.OK:
            raise ConnectionError(f"{path} got the status {response.status}")
        return response.headers


def _stall(port: int) -> None:
    """Keep asking and never read, and come back whenever the server hangs up."""
    request = f"GET /state?viewer=stalled HTTP/1.1\r\nHost: {_HOST}\r\n\r\n".encode()
    while True:
        with socket.socket() as connection, contextlib.suppress(OSError):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            connection.connect((_HOST, port))
            while True:
                connection.sendall(request)
                time.sleep(_RETRY)
        time.sleep(_RETRY)


def main(port: int, reading: int, stalled: int) -> None:
    """Follow the page until the input closes."""
    readers, start = [_Reader(port, str(name)) for name in range(reading)], time.monotonic()
    for task in [*(reader.follow for reader in readers), *[lambda: _stall(port)] * stalled]:
        threading.Thread(target=task, daemon=True).start()
    while min(reader.states for reader in readers) == 0 and time.monotonic() < start + _PATIENCE:
        time.sleep(0.05)
    print("following", flush=True)
    sys.stdin.read()
    for reader in readers:
        print(reader.states, 8 * reader.bytes / (time.monotonic() - start))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
