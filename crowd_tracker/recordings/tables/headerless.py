"""Lay out a table by the names that its user gives, or by a format that its values bear out."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.cells import Numbers
from crowd_tracker.recordings.tables.header import header_cells, lacking, place_columns
from crowd_tracker.recordings.tables.layout import (
    SEPARATORS,
    Column,
    Layout,
    Schema,
    is_blank,
    split,
)

_SKIP = ("-", "_", "")
_FEWEST_CELLS = 4  # in any format that is known without a header


def named_columns(
    names: str, schema: Schema
) -> tuple[Sequence[Column], dict[Column, int], dict[Column, str]]:
    """Return the form that ``--columns`` gives, and the places and the units of its columns."""
    cells = [name.strip() for name in names.split(",")]
    known = [*schema.clocks, *(column for form in schema.forms for column in form), *schema.extras]
    for name in cells:
        if name not in _SKIP and not any(column.match(name) for column in known):
            offered = ", ".join(dict.fromkeys(column.name for column in known))
            raise InputError(f"--columns has {name!r}, which is none of {offered}, or - to skip")
    if missing := lacking(cells, schema)[0]:
        raise InputError(f"--columns has no {' or '.join(missing)}")
    return place_columns(cells, schema)


def named_layout(lines: Sequence[str], schema: Schema, names: str) -> Layout:
    """Return the layout that ``--columns`` gives. A header's names are overruled, not its units."""
    (form, places, units), cells = named_columns(names, schema), names.split(",")
    row, separator = _first_row(lines, len(cells), [places[column] for column in form])
    above = {at: header_cells(line, separator) for at, line in enumerate(lines[:row])}
    titles = {at: title for at, title in above.items() if len(title) == len(cells) and any(title)}
    for column, at in places.items():
        stated = (
            column.unit_in(title[at]) or _bare_unit(column, title[at]) for title in titles.values()
        )
        if column not in units and (unit := next(filter(None, stated), "")):
            if unit not in column.units:
                raise column.unknown_unit(unit)
            units[column] = unit
    notes = "".join(lines[:row]).lower()
    header = next(iter(titles.values()), [])
    return Layout(row, separator, len(cells), places, units, form, header, notes)


def recognised_layout(lines: Sequence[str], schema: Schema) -> Layout | None:
    """Return the layout of a file of bare numbers, if the schema knows its format."""
    rows = [index for index, line in enumerate(lines) if not is_blank(line)]
    starts = ((row, mark) for row in rows[:50] for mark in SEPARATORS if _numbers(lines[row], mark))
    if not schema.recognise or not (start := next(starts, None)):
        return None
    first, separator = start
    width, notes = len(_numbers(lines[first], separator)), "".join(lines[:first]).lower()
    # A line as wide as the data is a header, which says that this is some other format.
    above = (split(lines[row], separator) for row in rows if row < first)
    if any(len(cells) == width and all(cells) for cells in above):
        return None
    sample = (_numbers(lines[row], separator) for row in rows if row >= first)
    columns = schema.recognise([row for row in sample if len(row) == width], separator, notes)
    if columns is None:
        return None
    places = {column: at for at, column in enumerate(columns[:width]) if column}
    form = next(form for form in schema.forms if set(form) <= set(places))
    return Layout(first, separator, width, places, {}, form, [], notes, recognised=True)


def _bare_unit(column: Column, cell: str) -> str:
    """Return the unit in a row of units. A lone letter there is more likely a name, such as h."""
    unit = cell.lower().strip("[]() ")
    return unit if unit in column.units and len(unit) > 1 else ""


def _numbers(line: str, separator: str) -> list[float]:
    """Return a line's values if it holds several and nothing else."""
    cells = split(line.strip().rstrip(separator), separator)
    with contextlib.suppress(ValueError):
        if len(cells) >= _FEWEST_CELLS:
            return [Numbers().read(cell) for cell in cells]
    return []


def _first_row(lines: Sequence[str], width: int, numeric: list[int]) -> tuple[int, str]:
    """Return the first line of ``width`` cells with numbers in their places, and its separator."""
    nearest = None
    for row, line in enumerate(lines):
        for separator in () if is_blank(line) else SEPARATORS:
            cells = split(line, separator)
            if len(cells) >= width and not any(cells[width:]) and _are_numbers(cells, numeric):
                return row, separator
            if (
                len(cells) > 1
                and len(cells) != width
                and any(cell[-1:].isdigit() for cell in cells)
            ):
                nearest = nearest or (row, len(cells))
    if nearest:
        raise InputError(
            f"--columns names {width} columns, and line {nearest[0] + 1} has {nearest[1]}; "
            "give one name for each, or - to skip it"
        )
    raise InputError("no line has numbers in the columns that --columns names")


def _are_numbers(cells: list[str], places: list[int]) -> bool:
    try:
        for at in places:
            Numbers().read(cells[at])
    except ValueError:
        return False
    # A row with no position is an empty frame, unless it is a title that was padded with cells.
    return any(cell[:1].isdigit() for cell in cells) or any(cells[at] for at in places)
