"""Render config/uav.yaml and docs/parameters.md from the parameters' declarations.

Run ``python -m crowd_tracker.reference`` in a checkout after changing a declaration.
"""

from __future__ import annotations

import itertools
import textwrap
from pathlib import Path
from typing import Any

import yaml

from crowd_tracker.configuration import Config
from crowd_tracker.node_settings import NodeSettings
from crowd_tracker.parameters import Declaration

_COMMAND = "python -m crowd_tracker.reference"
_YAML_HEAD = f"""\
# Every parameter, at its default. The defaults suit real crowds seen from a UAV.
# Copy this file and keep the lines that you change. It serves ROS and the command line alike.
# Written from the declarations by `{_COMMAND}`.
/**:
  ros__parameters:"""
_PAGE_HEAD = f"""\
# Parameters

<!-- Written from the declarations by `{_COMMAND}`. -->

One parameter file serves the launch file (`config:=FILE`), the command line (`--config FILE`) and
Python (`load_config(FILE)`). It needs only the values that you change:

```yaml
/**:
  ros__parameters:
    filter: cpf
    sensor:
      frame: map
```

In place of a path you can name a shipped file: `uav` (all the defaults), or `rectangular` and
`social_force` (the paper's values). A flag or a launch argument overrides the file.

| The file has | Result |
|---|---|
| `name: value` lines with no `ros__parameters`; dotted names such as `sensor.frame` | Read |
| Sections for `tracker`, `measurement` or `simulator`, in any namespace | Read together, over `/**`. Two of them must not disagree |
| Sections for other nodes | Left alone, unless the file has no other section |
| A byte-order mark, UTF-16, a legacy code page in comments, tabs, any letter case | Read |
| `5`, `1e-3`, `0,5` or `0.5 m` for a number in metres | Read |
| An unknown name | Refused, with the line and the nearest valid name |
| A value out of range, `1,000`, or one name with two values | Refused, with the line and the cause |

ROS reads a file given to a node with `--params-file` by its own, stricter rules.

A parameter marked *live* can be changed with `ros2 param set` while the node runs."""  # noqa: E501
_TITLES = {
    "": "Tracker",
    "motion": "Motion",
    "rates": "Rates",
    "prior": "Prior",
    "crowd": "Crowds",
    "sensor": "Sensor",
    "sensor.cloud": "Point clouds",
    "sensor.camera": "Cameras",
}

_Entry = tuple[str, Declaration, Any]


def parameter_file() -> str:
    """Return the text of config/uav.yaml."""
    lines, opened = [_YAML_HEAD], [""]
    for group, entries in _groups():
        parts = group.split(".") if group else []
        lines += [""] * bool(parts)
        for depth, part in enumerate(parts):
            if parts[: depth + 1] != opened[: depth + 1]:
                lines.append(f"{'  ' * (depth + 2)}{part}:")
        opened, indent = parts, "  " * (len(parts) + 2)
        for name, declaration, value in entries:
            comment = indent + "# "
            about = declaration.description
            lines += textwrap.wrap(about, 100, initial_indent=comment, subsequent_indent=comment)
            facts = "; ".join(filter(None, [declaration.unit, _allowed(declaration)]))
            line = f"{indent}{name.rpartition('.')[2]}: {_spelt(value)}"
            wrapped = textwrap.wrap(facts, 100, initial_indent=comment, subsequent_indent=comment)
            beside = facts and len(line + facts) < 96
            lines += [f"{line}  # {facts}"] if beside else [*wrapped, line]
    return "\n".join(lines) + "\n"


def reference_page() -> str:
    """Return the text of docs/parameters.md."""
    sections = [(_TITLES.get(group, group.capitalize()), entries) for group, entries in _groups()]
    lines = [_PAGE_HEAD]
    for title, entries in [*sections, ("Live nodes only", list(NodeSettings().entries()))]:
        lines += ["", f"## {title}", "", "| Name | Default | Unit | Values | Live | Meaning |"]
        lines.append("|---" * 6 + "|")
        for name, declaration, value in entries:
            cells = [f"`{name}`", f"`{_spelt(value)}`", declaration.unit, _allowed(declaration)]
            cells += ["yes" * declaration.tunable, declaration.description]
            lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _groups() -> list[tuple[str, list[_Entry]]]:
    def group(entry: _Entry) -> str:
        return entry[0].rpartition(".")[0]

    entries = list(Config().entries())
    order = [group(entry) for entry in entries]
    entries.sort(key=lambda entry: order.index(group(entry)))
    return [(name, list(members)) for name, members in itertools.groupby(entries, group)]


def _spelt(value: Any) -> str:
    if isinstance(value, str) and not value.isidentifier():
        return f'"{value}"'
    return yaml.safe_dump(value).partition("\n")[0]


def _allowed(declaration: Declaration) -> str:
    if declaration.limits:
        return " to ".join(f"{end:.10g}" for end in declaration.limits)
    return ", ".join(declaration.choices)


FILES = {"config/uav.yaml": parameter_file, "docs/parameters.md": reference_page}

if __name__ == "__main__":
    for relative, render in FILES.items():
        (Path(__file__).resolve().parents[1] / relative).write_text(render(), "utf-8")
