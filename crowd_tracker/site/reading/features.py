"""What a plan's file holds, before it is checked."""

from __future__ import annotations

from typing import Any, NamedTuple


class Feature(NamedTuple):
    """One drawn thing. A ring or a line is a list of positions, as the file gives them."""

    properties: dict[str, Any]
    polygons: list[list[Any]]
    lines: list[Any]
