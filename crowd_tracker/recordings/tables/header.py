"""Work out a table's layout from its header: the separator, the columns and their units."""

from __future__ import annotations

import re
from collections.abc import Sequence

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.layout import (
    SEPARATORS,
    WHITESPACE,
    Column,
    Layout,
    Schema,
    is_blank,
    split,
)

_SEPARATORS = (*SEPARATORS, ":")


def find_header(lines: Sequence[str], schema: Schema) -> Layout | None:
    """Find the header among the first ``lines``, under any title and comments."""
    found = None
    for index, line in enumerate(lines):
        if header := _header(line, schema):
            found = index, *header
            if not is_blank(line):
                break
        elif found and not is_blank(line):
            break
    if found is None:
        return None
    index, separator, cells = found
    try:
        form, places, units = place_columns(cells, schema)
    except InputError as error:
        raise InputError(f"line {index + 1}: {error}") from None
    rows = [row for row in range(index + 1, len(lines)) if not is_blank(lines[row])]
    if rows and (stated := _units_row(split(lines[rows[0]], separator), places, rows[0] + 1)):
        units, rows = units | stated, rows[1:]
    first_row, width = rows[0] if rows else len(lines), len(cells)
    if rows and is_blank(lines[index]):
        # A header in a comment is often spaced differently, and names fewer or more columns.
        separator, width = _shape(lines[first_row], separator, width)
        vital = [at for column, at in places.items() if column in (*form, *schema.clocks)]
        width = max(width, max(vital) + 1)
        places = {column: at for column, at in places.items() if at < width}
    notes = "".join([*lines[:index], *lines[index + 1 : first_row]]).lower()
    return Layout(first_row, separator, width, places, units, form, cells, notes)


def no_header(lines: Sequence[str], schema: Schema) -> InputError:
    """Return the error that says what the line most like a header lacks."""
    rows = [index for index, line in enumerate(lines) if not is_blank(line)]
    if not rows:
        return InputError("the file is empty, but for blank lines and comments")
    (missing, _), row = min(
        (
            (lacking(header_cells(lines[row], separator), schema), row)
            for row in rows[:50]
            for separator in _SEPARATORS
        ),
        key=lambda entry: len(entry[0][0]),
    )
    example = ",".join(["t", *(column.name for column in schema.forms[0])])
    shown, advice = lines[row].strip()[:60], schema.advice and f"; {schema.advice}"
    if not missing or len(missing) > min(map(len, schema.forms)):
        fault = f"expected a header such as {example}, not {shown!r}"
    else:
        fault = f"the header {shown!r} has no column {' or '.join(missing)}"
    return InputError(f"line {row + 1}: {fault}{advice}")


def header_cells(line: str, separator: str) -> list[str]:
    """Return the cells of a header, which may stand in a comment."""
    line = re.sub(r"^\s*(?:#+|%+|//) *" if is_blank(line) else "^$", "", line.rstrip("\n"))
    if separator == WHITESPACE:
        line = re.sub(r"(?<!\s)\s+(?=[\[(])", "", line)  # a unit belongs to the name before it
    return split(line, separator)


def lacking(cells: Sequence[str], schema: Schema) -> tuple[list[str], Sequence[Column]]:
    """Return the names that a header lacks for the form that it comes nearest to, and that form."""
    words = [cell for cell in cells if not cell[:1].isdigit()]

    def absent(columns: Sequence[Column]) -> list[str]:
        return [column.name for column in columns if not any(map(column.match, words))]

    form = min(schema.forms, key=lambda form: len(absent(form)))
    clocks = absent(schema.clocks)
    clock = [" (or ".join(clocks) + ")" * (len(clocks) - 1)] * (len(clocks) == len(schema.clocks))
    return clock + absent(form), form


def place_columns(
    cells: Sequence[str], schema: Schema
) -> tuple[Sequence[Column], dict[Column, int], dict[Column, str]]:
    """Return the form that a whole header has, and the places and the units of its columns."""
    form = lacking(cells, schema)[1]
    places, units = {}, {}
    for column in (*schema.clocks, *form, *schema.extras):
        matches = [(*match, at) for at, cell in enumerate(cells) if (match := column.match(cell))]
        usable = [entry for entry in matches if entry[1] in ("", *column.units)]
        if matches and not usable and (column in form or column.name == "t"):
            raise column.unknown_unit(matches[0][1])
        if not usable:
            continue
        # Of two columns of one name, the one that states its unit is the one meant for programs.
        usable.sort(key=lambda entry: (entry[0], not entry[1], entry[2]))
        rank, unit, at = usable[0]
        rivals = [entry[2] + 1 for entry in usable if (entry[0], not entry[1]) == (rank, not unit)]
        if len(rivals) > 1 and not column.lenient:
            raise InputError(
                f"columns {rivals[0]} and {rivals[1]} are both {column.name}; keep one"
            )
        places[column] = at
        if unit:
            units[column] = unit
    return form, places, units


def _shape(row: str, separator: str, width: int) -> tuple[str, int]:
    if separator not in (WHITESPACE, "\t") and separator in row:
        return separator, width
    for other in _SEPARATORS[:4]:
        if len(split(row, other)) == width:
            return other, width
    return WHITESPACE, len(split(row, WHITESPACE))


def _header(line: str, schema: Schema) -> tuple[str, list[str]] | None:
    if not re.search("[A-Za-z]", line):
        return None
    for separator in _SEPARATORS:
        cells = header_cells(line, separator)
        # A title such as "Positions x and y over time" has the names too, among other words.
        prose = separator == WHITESPACE and {"and", "of", "the", "over"} & set(cells)
        if len(cells) > 2 and not prose and not lacking(cells, schema)[0]:
            return separator, cells
    return None


def _units_row(cells: list[str], places: dict[Column, int], line: int) -> dict[Column, str]:
    """Return the units of a row such as ``s,m,m``, or nothing if it is another kind of row."""
    stated = {
        column: unit
        for column, at in places.items()
        if column.units and at < len(cells) and (unit := cells[at].lower().strip("[]()- "))
    }
    if not any(unit in column.units for column, unit in stated.items()):
        return {}
    for column, unit in stated.items():
        if unit not in column.units and not column.lenient:
            raise InputError(f"line {line}: {column.unknown_unit(unit)}")
    return {column: unit for column, unit in stated.items() if unit in column.units}
