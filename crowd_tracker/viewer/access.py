"""Who may see the live page."""

from __future__ import annotations

import hashlib
import hmac
import ipaddress
import os
import re
import socket
from urllib.parse import urlsplit

from crowd_tracker.errors import InputError

# Not a parameter, since any node on the network can read those.
TOKEN_VARIABLE = "CROWD_TRACKER_WEB_TOKEN"
SHORTEST_TOKEN = 16  # characters

_HOST = re.compile(r"(?P<name>[\w.-]+|\[[0-9a-f:.]+\])(:\d{1,5})?", re.ASCII | re.IGNORECASE)


class Access:
    """The address to listen on, the names that it answers to, and the token from the environment.

    Args:
        host: An IP address, or ``localhost``.
        names: Other host names, with commas between them.

    Raises:
        InputError: These cannot be used, or would show the page to others without a token.
    """

    def __init__(self, host: str, names: str = "") -> None:
        try:
            address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
        except ValueError:
            raise InputError(
                f"web_host must be an IP address of this computer, or 0.0.0.0 for all, not {host!r}"
            ) from None
        self.host = str(address)
        self._given_names = {_checked(name.strip()) for name in names.split(",") if name.strip()}
        self._names = {"localhost", "127.0.0.1", "::1", *self._given_names}
        own_name = socket.gethostname().lower()
        if not address.is_loopback:
            self._names |= {own_name, f"{own_name}.local"}
        self._shown = own_name if address.is_unspecified else self.host
        token = os.getenv(TOKEN_VARIABLE, "").strip()
        cure = f"run 'export {TOKEN_VARIABLE}=$(openssl rand -hex 16)' first"
        if not token and (self._given_names or not address.is_loopback):
            cause = f"web_names is {names}" if address.is_loopback else f"web_host is {host}"
            raise InputError(f"{cause}, so others can reach the page and it needs a token: {cure}")
        if token and len(token) < SHORTEST_TOKEN:
            raise InputError(f"{TOKEN_VARIABLE} has under {SHORTEST_TOKEN} characters: {cure}")
        # What a browser keeps in place of the token. It is empty when none is needed.
        self.key = token and key_of(token)

    def address(self, port: int) -> str:
        """Return the page's address, without the token."""
        return f"http://{f'[{self._shown}]' if ':' in self._shown else self._shown}:{port}/"

    def is_own_host(self, header: str, local_address: str) -> bool:
        """Tell whether a ``Host`` is ours, as that of a site which points its name here is not."""
        return _name_in(header) in {*self._names, local_address}

    def is_own_origin(self, header: str, host: str) -> bool:
        """Tell whether an ``Origin`` is our page, directly or behind a proxy that was named."""
        try:
            scheme, place, *_ = urlsplit(header)
        except ValueError:
            return False
        ours = place.lower() == host.lower() or _name_in(place) in self._given_names
        return ours and scheme in ("http", "https")

    def admits(self, key: str) -> bool:
        """Tell whether a key is the token's."""
        return not self.key or (key.isascii() and hmac.compare_digest(key, self.key))


def key_of(token: str) -> str:
    """Return the key that stands for a token."""
    return hashlib.sha256(token.strip().encode(errors="replace")).hexdigest()


def _name_in(host: str) -> str:
    match = _HOST.fullmatch(host)
    return match["name"].strip("[]").lower() if match else ""


def _checked(name: str) -> str:
    if not _name_in(name):
        raise InputError(f"web_names takes host names, such as crowds.example.org, not {name!r}")
    return _name_in(name)
