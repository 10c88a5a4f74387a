"""A feature's properties, as people type them into an attribute table."""

from __future__ import annotations

import difflib
import re
import unicodedata
from typing import Any

from crowd_tracker.errors import InputError
from crowd_tracker.text import plain

LONGEST_NAME = 100  # characters
_HIGHEST = {"capacity": 1e7, "warning_density": 100.0, "danger_density": 100.0}
_KEYS = {key.replace("_", ""): key for key in (*_HIGHEST, "walled")}
_TRUTHS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "f", "0", "0.0"), False
)


def name_of(properties: dict[str, Any]) -> str:
    """Return the name as one line of printable text. It is empty if there is none."""
    words = unicodedata.normalize("NFC", str(_filled(properties).get("name", ""))).split()
    name = "".join(letter for letter in " ".join(words) if letter.isprintable())
    if len(name) > LONGEST_NAME:
        raise InputError(f"the name {name[:20]!r}... is longer than {LONGEST_NAME} characters")
    return name


def zone_properties(properties: dict[str, Any]) -> dict[str, Any]:
    """Return the checked arguments of a ``Zone``. Properties of other meanings are ignored."""
    given = _filled(properties)
    missing = [key for key in _KEYS if key not in given]
    for key in given.keys() - _KEYS.keys():
        # A threshold that is misspelt, or cut short by a shapefile, must not be lost in silence.
        if meant := difflib.get_close_matches(key[:30], missing, 1, 0.8):
            raise InputError(f"it has a property like {key!r}; name it {_KEYS[meant[0]]}")
    values = {
        name: _truth(given[key]) if name == "walled" else _number(name, given[key])
        for key, name in _KEYS.items()
        if key in given
    }
    if values.get("warning_density", 0) > values.get("danger_density", float("inf")):
        raise InputError("its warning_density is above its danger_density")
    return values


def _filled(properties: dict[str, Any]) -> dict[str, Any]:
    """Return the properties that have a value, by their names' letters and digits alone."""
    return {
        re.sub(r"[\W_]", "", key.lower()): value
        for key, value in properties.items()
        if value is not None and str(value).strip() not in ("", "NULL")
    }


def _truth(value: Any) -> bool:
    try:
        return _TRUTHS[plain(str(value)).strip().lower()]
    except KeyError:
        raise InputError(f"walled must be true or false, not {value!r}") from None


def _number(name: str, value: Any) -> float:
    text = plain(str(value)).strip()
    if name == "capacity" and isinstance(value, str) and re.fullmatch(r"\d{1,3}[.,]\d{3}", text):
        raise InputError(f"its capacity {text!r} can be read in two ways; use digits alone")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{name} must be a number, not {text[:40]!r}") from None
    if not 0 < number <= _HIGHEST[name]:
        raise InputError(f"{name} must be above 0 and at most {_HIGHEST[name]:,.0f}, not {text}")
    return number
