"""Put the page together from its parts in ``page/``, as one file that fetches no script."""

from __future__ import annotations

import base64
import hashlib
import re
from pathlib import Path

_PARTS = Path(__file__).with_name("page")
_SHARED = (
    *("common.js", "words.js", "heat.js", "ground.js", "labels.js", "map.js", "steering.js"),
    *("plots.js", "status.js", "lists.js", "focus.js"),
)


def live_page() -> bytes:
    """Return the page that asks its server for the data."""
    sources = "connect-src 'self'; img-src 'self' data:"
    return _page("live", ("sound.js", "live.js"), sources, "null", "", "")


def report_page(data: str) -> bytes:
    """Return the page that holds its ``data``, a JSON text."""
    summary = _part("summary.html"), _part("summary.css")
    return _page("report", ("summary.js", "player.js"), "img-src data:", data, *summary)


def token_page() -> bytes:
    """Return the page that asks for the token."""
    return _part("token.html").encode()


def _page(
    mode: str, scripts: tuple[str, ...], sources: str, data: str, summary: str, style: str
) -> bytes:
    script = "\n".join(map(_part, (*_SHARED, *scripts)))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    parts = {
        "mode": mode,
        "policy": f"{policy}; {sources}",
        "style": _part("page.css") + style,
        "summary": summary,
        "script": script,
        # Without a "<", no name can end the element that holds the data.
        "data": data.replace("<", "\\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _part("page.html")).encode()


def _part(name: str) -> str:
    return (_PARTS / name).read_text(encoding="utf-8")
