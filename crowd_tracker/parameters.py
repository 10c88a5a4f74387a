"""Declare a parameter once.

Settings are frozen dataclasses that derive from ``Group``. Their fields are made by ``parameter``
or are groups themselves. ROS declarations, the checking of parameter files and the reference page
all derive from these fields.
"""

from __future__ import annotations

import dataclasses
import difflib
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from crowd_tracker.errors import InputError

Value = TypeVar("Value", bool, int, float, str)
AnyGroup = TypeVar("AnyGroup", bound="Group")


@dataclasses.dataclass(frozen=True)
class Declaration:
    """What a parameter means and which values it takes. Its type is that of its default."""

    default: Any
    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    tunable: bool = False

    def check(self, name: str, value: Any) -> Any:
        """Return ``value`` in the declared type, or raise an ``InputError`` that says why not."""
        kind = type(self.default)
        if kind in (int, float):
            return kind(self._check_number(name, value, whole=kind is int))
        if not isinstance(value, kind):
            expected = "true or false" if kind is bool else "text"
            raise InputError(f"{name} must be {expected}, not {value!r}")
        if self.choices and value not in self.choices:
            raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {value!r}")
        return value

    def _check_number(self, name: str, value: Any, whole: bool) -> Any:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"{name} must be a number, not {value!r}")
        low, high = self.limits or (-math.inf, math.inf)
        if not (low <= float(value) <= high and math.isfinite(value)):
            span = f"{low:g} and {high:g} {self.unit}".strip()
            raise InputError(f"{name} must lie between {span}, not {value!r}")
        if whole and value != math.floor(value):
            raise InputError(f"{name} must be a whole number, not {value!r}")
        return value


def parameter(
    default: Value,
    description: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    tunable: bool = False,
) -> Value:
    """Declare a field of a ``Group``. A ``tunable`` one may change while a node runs."""
    declaration = Declaration(default, description, unit, limits, choices, tunable)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


@dataclasses.dataclass(frozen=True)
class Group:
    """A set of checked parameters. Those of a nested group have dotted names."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if declaration := field.metadata.get("declaration"):
                value = declaration.check(field.name, getattr(self, field.name))
                object.__setattr__(self, field.name, value)

    def entries(self, prefix: str = "") -> Iterator[tuple[str, Declaration, Any]]:
        """Yield the dotted name, the declaration and the value of every parameter."""
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, Group):
                yield from value.entries(f"{prefix}{field.name}.")
            else:
                yield prefix + field.name, field.metadata["declaration"], value

    def updated(self: AnyGroup, changes: Mapping[str, Any]) -> AnyGroup:
        """Return a copy with new values, given by dotted name."""
        declarations = {name: declaration for name, declaration, _ in self.entries()}
        own: dict[str, Any] = {}
        nested: dict[str, dict[str, Any]] = {}
        for name, value in changes.items():
            if name not in declarations:
                raise unknown_parameter(name, declarations)
            checked = declarations[name].check(name, value)
            group, dot, rest = name.partition(".")
            if dot:
                nested.setdefault(group, {})[rest] = checked
            else:
                own[name] = checked
        own.update({group: getattr(self, group).updated(part) for group, part in nested.items()})
        return dataclasses.replace(self, **own)


def unknown_parameter(name: str, known: Iterable[str]) -> InputError:
    """Return the error for a misspelt or misplaced name, with the nearest valid one."""
    names = list(known)
    same_leaf = [other for other in names if other.split(".")[-1] == name.split(".")[-1]]
    nearest = difflib.get_close_matches(name, same_leaf or names, n=1, cutoff=0.0)[0]
    return InputError(f"unknown parameter '{name}'; the nearest valid one is '{nearest}'")
