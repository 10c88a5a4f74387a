"""Tell a misspelling of one of our names from a name that is somebody else's.

A launch file that includes ours hands down its own arguments and parameters. Those must pass, while
a slip in one of ours must not leave the default in force unnoticed.
"""

from __future__ import annotations

import re
from collections.abc import Collection

# One slip is allowed for this many letters, as short names lie close together: "speed" and "seed".
_LETTERS_PER_SLIP = 5
_MOST_SLIPS = 2


def near_miss(name: str, known: Collection[str]) -> str:
    """Return the known name that ``name`` was probably meant to be, or an empty text."""
    for other in sorted(known, key=lambda other: _slips(_letters(name), _letters(other))):
        allowed = min(len(_letters(other)) // _LETTERS_PER_SLIP, _MOST_SLIPS)
        if _slips(_letters(name), _letters(other)) <= allowed or _words(name) == _words(other):
            return other
    return next((other for other in known if _is_misplaced(name, other, known)), "")


def _is_misplaced(name: str, other: str, known: Collection[str]) -> bool:
    """Tell whether ``name`` is ``other`` in the wrong one of our groups, or in none."""
    group, _, leaf = name.rpartition(".")
    if leaf != other.rpartition(".")[2]:
        return False
    if not group:
        return "_" in leaf  # A single word, such as "rate" or "frame", is anybody's.
    groups = {"tracker", "measurement", *(one.partition(".")[0] for one in known if "." in one)}
    return group.partition(".")[0] in groups


def _words(name: str) -> list[str]:
    return sorted(re.split(r"[\W_]+", name.lower()))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _slips(one: str, other: str, most: int = _MOST_SLIPS) -> int:
    """Return how many letters were added, dropped, changed or swapped, up to ``most + 1``."""
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    if not (one and other and most):
        return min(max(len(one), len(other)), most + 1)
    rests = [(one[1:], other), (one, other[1:]), (one[1:], other[1:])]
    if one[:2] == other[1::-1]:
        rests.append((one[2:], other[2:]))
    return 1 + min(_slips(*rest, most - 1) for rest in rests)
