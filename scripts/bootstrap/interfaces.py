"""The message packages that the set-up builds: ours, and stand-ins for two that have no wheel.

A ROS type is identified by its name and its fields. The stand-ins therefore have the type hashes
of the real tf2_msgs and vision_msgs, and talk to nodes that were built with those.
"""

from __future__ import annotations

import re
from pathlib import Path

HEADER = "std_msgs/Header header"
RESULTS = "ObjectHypothesisWithPose[] results"
STAND_INS = {
    "tf2_msgs": {"TFMessage": ["geometry_msgs/TransformStamped[] transforms"]},
    "vision_msgs": {
        "BoundingBox2D": ["Pose2D center", "float64 size_x", "float64 size_y"],
        "BoundingBox3D": ["geometry_msgs/Pose center", "geometry_msgs/Vector3 size"],
        "Detection2D": [HEADER, RESULTS, "BoundingBox2D bbox", "string id"],
        "Detection2DArray": [HEADER, "Detection2D[] detections"],
        "Detection3D": [HEADER, RESULTS, "BoundingBox3D bbox", "string id"],
        "Detection3DArray": [HEADER, "Detection3D[] detections"],
        "ObjectHypothesis": ["string class_id", "float64 score"],
        "ObjectHypothesisWithPose": [
            "ObjectHypothesis hypothesis",
            "geometry_msgs/PoseWithCovariance pose",
        ],
        "Point2D": ["float64 x", "float64 y"],
        "Pose2D": ["Point2D position", "float64 theta"],
    },
}


def definitions(root: Path) -> dict[str, dict[str, str]]:
    """Return the text of each message, by package and by name."""
    packages = {
        package: {name: "\n".join(fields) + "\n" for name, fields in messages.items()}
        for package, messages in STAND_INS.items()
    }
    own = {path.stem: path.read_text("utf-8") for path in sorted(root.glob("msg/*.msg"))}
    return {"crowd_tracker": own, **packages}


def write_package(root: Path, folder: Path, messages: dict[str, str]) -> list[str]:
    """Lay out the sources of the package that ``folder`` is named after. Return those it uses."""
    (folder / "msg").mkdir(parents=True)
    for name, text in messages.items():
        (folder / "msg" / f"{name}.msg").write_text(text, "utf-8")
    (folder / "CMakeLists.txt").write_text(Path(__file__).with_name("CMakeLists.txt").read_text())
    manifest = (root / "package.xml").read_text()
    if folder.name in STAND_INS:
        manifest = re.sub(r" *<(exec|test)_depend>.*\n", "", manifest)
        manifest = manifest.replace("<name>crowd_tracker<", f"<name>{folder.name}<")
    (folder / "package.xml").write_text(manifest)
    return sorted(set(re.findall(r"^(\w+)/", "\n".join(messages.values()), re.MULTILINE)))
