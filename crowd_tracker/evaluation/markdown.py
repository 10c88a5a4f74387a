"""Markdown tables that put each target beside the measured value."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Mapping, Sequence

_RELATIONS = {"≥": operator.ge, "≤": operator.le, "<": operator.lt, "=": operator.eq}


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


def judged(value: float, relation: str, target: float | None, form: str = ".2f") -> str:
    """Format a value with its target, if it has one. A value that is NaN misses."""
    if target is None:
        return number(value, form)
    shown = format(target, ".0%" if form.endswith("%") else ".3g")
    return verdict(number(value, form), f"{relation} {shown}", _RELATIONS[relation](value, target))


def verdict(value: str, target: str, met: bool) -> str:
    """Return a cell such as ``0.93 (≥ 0.9: met)``."""
    return f"{value} ({target}: {'met' if met else '**missed**'})"
