"""Markdown tables."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence


def table(title: str, note: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a heading, a table, and a paragraph on how it was measured."""
    lines = [header, ["---"] * len(header), *rows]
    body = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    return f"### {title}\n\n{body}\n\n{note}\n"


def table_of(title: str, note: str, rows: Sequence[Mapping[str, object]]) -> str:
    """Return a table of rows that name their own columns."""
    cells = ([number(v) if isinstance(v, float) else v for v in row.values()] for row in rows)
    return table(title, note, [name.replace("_", " ") for name in rows[0]], cells)


def number(value: float, form: str = ".2f") -> str:
    """Format a value, or a dash for one that was not measured."""
    if math.isinf(value):
        return "never"
    return "-" if math.isnan(value) else format(value, form)
