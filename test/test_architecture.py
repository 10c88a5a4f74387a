"""Imports run one way, and the filters stand on numpy and scipy alone."""

import ast
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "crowd_tracker"
LAYERS = [
    "tracking",
    "sensing",
    "site",
    "simulation",
    "messages",
    "recordings",
    "viewer",
    "evaluation",
    "nodes",
]


def imports(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


def test_no_layer_imports_a_higher_one():
    for index, layer in enumerate(LAYERS):
        higher = tuple(f"crowd_tracker.{name}" for name in [*LAYERS[index + 1 :], "commands"])
        assert [name for name in imports(layer) if name.startswith(higher)] == [], layer


def test_only_the_nodes_import_rclpy():
    users = [layer for layer in [*LAYERS, "commands"] if "rclpy" in imports(layer)]
    assert users == ["nodes"]


def test_tracking_needs_only_numpy_and_scipy():
    packages = {name.split(".")[0] for name in imports("tracking")}
    assert packages - sys.stdlib_module_names == {"crowd_tracker", "numpy", "scipy"}
