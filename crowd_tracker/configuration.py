"""Parameter files. The same files serve ROS and the command line."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from crowd_tracker.errors import InputError
from crowd_tracker.messages.settings import MarkerSettings
from crowd_tracker.node_settings import NodeSettings
from crowd_tracker.parameters import Declaration, unknown_parameter
from crowd_tracker.resources import shipped
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.site.settings import SiteSettings
from crowd_tracker.text import open_text, plain
from crowd_tracker.tracking.settings import TrackerSettings

_PREFIXES = {
    "tracker": "",
    "markers": "markers.",
    "alerts": "alerts.",
    "sensor": "sensor.",
    "simulator": "simulator.",
}
_OUR_NODES = ("measurement", "tracker", "simulator")
# What a file may also hold: the wiring of a live node, and what ROS itself dumps.
_LIVE_ONLY = (*(name for name, _, _ in NodeSettings().entries()), "use_sim_time")
_ROS_ONLY = ("qos_overrides", "start_type_description_service")
_TRUTHS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_LARGEST_FILE = 2**20  # characters

# A parameter as it stands in a file: its dotted name, its line and its value.
_Entry = tuple[str, int, yaml.Node]


@dataclass(frozen=True)
class Config:
    """Everything that a parameter file sets."""

    tracker: TrackerSettings = TrackerSettings()
    sensor: SensingSettings = SensingSettings()
    markers: MarkerSettings = MarkerSettings()
    simulator: SimulatorSettings = SimulatorSettings()
    alerts: SiteSettings = SiteSettings()

    def entries(self) -> Iterator[tuple[str, Declaration, Any]]:
        """Yield every parameter's name in a file, its declaration and its value."""
        for part, prefix in _PREFIXES.items():
            yield from getattr(self, part).entries(prefix)

    def updated(self, changes: Mapping[str, Any]) -> Config:
        """Return a copy with new values, given by their dotted names in a file."""
        declarations = {name: declaration for name, declaration, _ in self.entries()}
        # Not by prefix: the tracker reads two of the names that begin with "markers.".
        homes = {
            name: part
            for part, prefix in _PREFIXES.items()
            for name, _, _ in getattr(self, part).entries(prefix)
        }
        parts: dict[str, dict[str, Any]] = {part: {} for part in _PREFIXES}
        for name, value in changes.items():
            if name not in declarations:
                raise unknown_parameter(name, declarations)
            part = homes[name]
            parts[part][name.removeprefix(_PREFIXES[part])] = declarations[name].check(name, value)
        return Config(**{part: getattr(self, part).updated(new) for part, new in parts.items()})


def load_config(source: str | os.PathLike[str] | None = None) -> Config:
    """Read a parameter file. What it leaves out keeps its default.

    Args:
        source: A path, the name of a shipped file (``"uav"``, ``"rectangular"`` or
            ``"social_force"``), or ``None`` for the defaults.

    Raises:
        InputError: The file cannot be used. The text names the line and the cause.
    """
    return Config() if source is None else _read(source)[0]


def live_values(source: str | os.PathLike[str] | None) -> dict[str, str]:
    """Return, as text, what a parameter file sets that only a live node has."""
    return {} if source is None else _read(source)[1]


def _read(source: str | os.PathLike[str]) -> tuple[Config, dict[str, str]]:
    path = find_config(source)
    with open_text(path) as stream:
        text = stream.read(_LARGEST_FILE)
    try:
        if len(text) == _LARGEST_FILE:
            raise InputError("the file is too large to be a parameter file")
        values = _values(_parse(text))
        live = {name: values.pop(name) for name in _LIVE_ONLY if name in values}
        return Config().updated(values), live
    except RecursionError:
        raise InputError(f"{path}: the file is nested too deeply, or refers to itself") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def find_config(source: str | os.PathLike[str]) -> Path:
    """Return the file that ``source`` stands for: the user's own, or else a shipped one."""
    path = Path(source).expanduser()
    if path.is_file() or str(path.parent) not in (".", "config"):
        return path
    ours = {file.stem: file for file in sorted(shipped("config").glob("*.yaml"))}
    if (name := path.name.removesuffix(".yaml")) in ours:
        return ours[name]
    if path.exists():
        return path
    raise InputError(f"{path}: no such file; the shipped parameter files are {', '.join(ours)}")


def parse_value(name: str, text: str) -> Any:
    """Return the checked value that ``text`` spells for the parameter ``name``."""
    declarations = {name: declaration for name, declaration, _ in Config().entries()}
    if name not in declarations:
        raise unknown_parameter(name, declarations)
    declaration = declarations[name]
    value: Any = text.strip()
    if isinstance(declaration.default, bool):
        value = _TRUTHS.get(value.lower(), value)
    elif not isinstance(declaration.default, str):
        value = _number(name, value.removesuffix(declaration.unit).strip())
    elif re.search("[\udc80-\udcff]", _unescaped(value)):
        raise InputError(f"{name} has letters of an unknown code page; save the file as UTF-8")
    elif value.lower() in declaration.choices:
        value = value.lower()
    return declaration.check(name, value)


def _number(name: str, text: str) -> int | float | str:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        readings = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise InputError(f"{name} is {text}, which could mean {readings}; write one of those")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return text
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _unescaped(text: str) -> str:
    return text.translate({0xF700 + byte: 0xDC00 + byte for byte in range(128, 256)})


def _parse(text: str) -> yaml.MappingNode:
    # YAML refuses surrogates even in a comment, so legacy bytes wait among the private characters.
    text = plain(text).translate({0xDC00 + byte: 0xF700 + byte for byte in range(128, 256)})
    text = re.sub("(?m)[\x80-\x9f]|^```.*", " ", text)
    # YAML forbids tabs as well. A wrong width gives an error here or an unknown name later.
    for tab_width in (4, 2, 8):
        try:
            documents = list(yaml.compose_all(text.expandtabs(tab_width), yaml.SafeLoader))
            break
        except yaml.YAMLError as error:
            complaint = _complaint(error, text)
    else:
        raise InputError(complaint)
    documents = [document for document in documents if document.value != ""]
    if not documents:
        raise InputError("the file is empty, but for comments")
    if len(documents) > 1:
        raise InputError(f"line {_line(documents[1])}: a second YAML document begins; keep one")
    if not isinstance(documents[0], yaml.MappingNode):
        raise InputError(f"line {_line(documents[0])}: expected 'name: value'")
    return documents[0]


def _complaint(error: yaml.YAMLError, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        return f"line {line}: a control character is not valid in YAML"
    unfinished = error.context_mark and "scanning" in str(error.context)
    mark = error.context_mark if unfinished and error.context_mark else error.problem_mark
    advice = "check the indentation, and that this line and the one above read 'name: value'"
    return f"line {mark.line + 1}: not valid YAML ({error.problem}); {advice}"


def _values(root: yaml.MappingNode) -> dict[str, Any]:
    """Return what a file sets. As in ROS, a node's own section overrides the one for all nodes."""
    sections: dict[str, list[_Entry]] = {}
    for name, line, node in _flatten(root):
        section, marker, rest = f".{name}".partition(".ros__parameters")
        if marker and not rest and node.value == "":
            continue
        key = (section.replace(".", "/"), rest[1:]) if marker else ("*", name)
        sections.setdefault(key[0], []).append((key[1], line, node))
    general = [name for name in sections if not name or name.endswith("*")]
    ours = [name for name in sections if name.rpartition("/")[2] in _OUR_NODES]
    if not general and not ours:
        if len(sections) > 1:
            raise InputError(f"no section is for '/**' or for one of {', '.join(_OUR_NODES)}")
        ours = list(sections)  # the one node of the file, under a name of the user's
    general_entries, own_entries = (
        [entry for name in names for entry in sections[name]] for names in (general, ours)
    )
    return _checked(general_entries) | _checked(own_entries)


def _flatten(mapping: yaml.MappingNode, prefix: str = "") -> Iterator[_Entry]:
    merged: list[_Entry] = []
    own: list[_Entry] = []
    for key, node in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"line {_line(key)}: expected 'name: value'")
        name = prefix + key.value.strip().lower()
        if not isinstance(node, yaml.MappingNode):
            own.append((name, _line(key), node))
        elif key.value == "<<":
            merged += _flatten(node, prefix)
        else:
            own += _flatten(node, name + ".")
    names = {name for name, _, _ in own}
    yield from (entry for entry in merged if entry[0] not in names)
    yield from own


def _checked(entries: list[_Entry]) -> dict[str, Any]:
    names = [*_LIVE_ONLY, *(name for name, _, _ in Config().entries())]
    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for name, line, node in entries:
        empty_group = node.value == "" and any(known.startswith(f"{name}.") for known in names)
        if empty_group or name.partition(".")[0] in _ROS_ONLY:
            continue
        try:
            if name not in names:
                raise unknown_parameter(name, names)
            if not isinstance(node, yaml.ScalarNode):
                raise InputError(f"{name} takes one value, not a list")
            if node.tag.endswith(":null"):
                raise InputError(f'{name} has no value; for an empty text, write ""')
            value = node.value if name in _LIVE_ONLY else parse_value(name, node.value)
            if values.setdefault(name, value) != value:
                raise InputError(f"{name} has another value on line {lines[name]}; keep one")
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        lines[name] = line
    return values


def _line(node: yaml.Node) -> int:
    return node.start_mark.line + 1
