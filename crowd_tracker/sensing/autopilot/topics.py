"""Find the autopilot's topics among those of a live graph or of a bag."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from crowd_tracker.sensing.autopilot import messages
from crowd_tracker.sensing.frame_names import leaf

DJI_HEIGHTS = ("altitude_sea_level", "home_point_altitude", "height_above_ground")

# The stacks' own names, the best first.
_USUAL = (
    r"/local_position/pose$",
    r"/local_position/odom$",
    r"/vehicle_odometry(_v\d+)?$",
    r"/attitude$",
    r"/global_position/global$",
    r"/gps_position_fused$",
    r"/vehicle_local_position(_v\d+)?$",
)
# What is sent to a vehicle, or tells of another place than its own.
_NOT_THE_VEHICLE = re.compile(
    r"/in/|/origin$|goal|setpoint|target|desired|cmd|command|initial|offset|home|waypoint|"
    r"vision_pose|mocap|visual_odometry|groundtruth|base_station|/odometry/out$"
)


class AutopilotTopics(NamedTuple):
    """The topics by role, each empty if there is none.

    Attributes:
        pose: The vehicle's pose, or only its attitude, with the position on ``fix``.
        reference: The place on Earth of the autopilot's frame.
        heights: The ``DJI_HEIGHTS`` that there are.
        types: The name and the type of each of these topics.
        named: The roles whose topic the user gave.
        doubts: For each role that has no topic although some might do, why not.
    """

    pose: str = ""
    gimbal: str = ""
    fix: str = ""
    reference: str = ""
    heights: tuple[str, ...] = ()
    types: tuple[tuple[str, str], ...] = ()
    named: tuple[str, ...] = ()
    doubts: tuple[tuple[str, str], ...] = ()

    @property
    def is_autopilots(self) -> bool:
        """Whether the pose is that of a stack whose x points east."""
        return _rank(self.pose) < len(_USUAL)


def find_topics(
    types: Mapping[str, str], detections: str, pose: str = "", gimbal: str = ""
) -> AutopilotTopics:
    """Choose among topics, given with their types. ``pose`` and ``gimbal`` are the user's choice.

    Unasked, a topic is taken if it is nearer in name to the detections than any rival, or as near
    and the stack's usual one. The other topics are those beside the pose.
    """
    search = _Search(types, detections)
    attitudes = [name for name in search.of(messages.ATTITUDE) if search.fix_beside(name)]
    poses = search.of(*messages.POSE_TYPES)
    # DJI's pose is on two topics, and either may be named.
    pose = next((one for one in attitudes if _same(search.fix_beside(one), pose)), pose)
    likely = poses + [name for name in attitudes if leaf(name) == "attitude"]
    chosen = search.pick("pose", pose, poses + attitudes, likely)

    search.near = chosen or detections
    gimbals, angles = search.of(*messages.MAVLINK_GIMBALS), search.of(messages.DJI_GIMBAL)
    likely = gimbals + [name for name in angles if leaf(name) == "gimbal_angles"]
    references = search.of(messages.PX4_REFERENCE) + [
        name for name in search.of(messages.MAVROS_REFERENCE) if leaf(name) == "gp_origin"
    ]
    is_dji = chosen in attitudes
    heights = [f"{chosen.removesuffix(leaf(chosen))}{name}" for name in DJI_HEIGHTS if is_dji]
    found = AutopilotTopics(
        chosen,
        search.pick("gimbal", gimbal, gimbals + angles, likely),
        search.fix_beside(chosen) if is_dji else search.best(search.of(messages.FIX)),
        "" if is_dji else search.best(references),
        tuple(name for name in heights if types.get(name) == messages.HEIGHT),
    )
    return found._replace(
        types=tuple((name, types[name]) for name in (*found[:4], *found.heights) if name),
        named=tuple(role for role, name in (("pose", pose), ("gimbal", gimbal)) if name),
        doubts=tuple(search.doubts.items()),
    )


class _Search:
    """Chooses among topics by how ``near`` in name they are to another."""

    def __init__(self, types: Mapping[str, str], near: str) -> None:
        self.near = near
        self.doubts: dict[str, str] = {}
        self._types = types

    def of(self, *wanted: str) -> list[str]:
        return sorted(name for name, type_name in self._types.items() if type_name in wanted)

    def fix_beside(self, attitude: str) -> str:
        folder = _parts(attitude)[:-1]
        fixes = [name for name in self.of(messages.FIX) if _parts(name)[:-1] == folder]
        return self.best(fixes, attitude)

    def pick(self, role: str, wanted: str, readable: Collection[str], likely: list[str]) -> str:
        """Return the ``wanted`` topic, or else the best likely one. If there is none, note why."""
        if wanted:
            chosen = next((name for name in readable if _same(name, wanted)), "")
            kinds = [kind for name, kind in self._types.items() if _same(name, wanted)]
            cause = (
                f"{wanted} carries {kinds[0]}, not a {role}" if kinds else f"there is no {wanted}"
            )
        else:
            chosen, readable = self.best(likely), self._plausible(likely, self.near)
            cause = f"several topics may have the {role}"
        if not chosen and readable:
            options = f"{role}_topic:= (--{role}-topic)"
            self.doubts[role] = f"{cause}; give {options} one of {', '.join(readable)}"
        elif wanted and not chosen:
            self.doubts[role] = f"{cause}, and no other topic has a {role}"
        return chosen

    def best(self, names: list[str], near: str = "") -> str:
        """Return the one topic that clearly fits, if there is one."""
        near = near or self.near
        scores = {
            name: (len(os.path.commonprefix([_parts(name), _parts(near)])), -_rank(name))
            for name in self._plausible(names, near)
        }
        # A detector's own poses are near it in name, but are those of what it sees.
        usual = {name: score for name, score in scores.items() if _rank(name) < len(_USUAL)}
        scores = usual or scores
        leaders = [name for name, score in scores.items() if score == max(scores.values())]
        nearest = [name for name in scores if scores[name][0] == scores[leaders[0]][0]]
        clear = len(leaders) == 1 and not any(_other_vehicle(one, leaders[0]) for one in nearest)
        return leaders[0] if clear else ""

    @staticmethod
    def _plausible(names: list[str], near: str) -> list[str]:
        return [
            name
            for name in names
            if not (_NOT_THE_VEHICLE.search(f"/{name}") or _other_vehicle(name, near))
        ]


def _parts(name: str) -> list[str]:
    return name.strip("/").split("/")


def _same(name: str, other: str) -> bool:
    return _parts(name) == _parts(other)


def _rank(name: str) -> int:
    matches = (index for index, usual in enumerate(_USUAL) if re.search(usual, f"/{name}"))
    return next(matches, len(_USUAL))


def _other_vehicle(name: str, other: str) -> bool:
    """Tell whether two topics part ways at namespaces like ``uav1`` and ``uav2``."""
    for one, two in zip(_parts(name)[:-1], _parts(other)[:-1], strict=False):
        if one != two:
            return re.sub(r"\d+", "", one) == re.sub(r"\d+", "", two)
    return False
