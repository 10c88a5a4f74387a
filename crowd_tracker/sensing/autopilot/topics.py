"""Find the autopilot's topics among those of a live graph or of a bag."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from crowd_tracker.sensing.autopilot import messages
from crowd_tracker.sensing.frame_names import leaf

DJI_HEIGHTS = ("altitude_sea_level", "home_point_altitude", "height_above_ground")
SEVERAL_VEHICLES = "the sensor may be on any of several vehicles"

# The stacks' own names, the best first. What stands before a pose's name is its stack's folder.
_POSES = (
    ("mavros", r"/local_position/pose$"),
    ("mavros", r"/local_position/odom$"),
    ("px4", r"(/out)?/vehicle_odometry(_v\d+)?$"),
    ("ardupilot", r"/pose/filtered$"),
    ("dji", r"/attitude$"),
)
_USUAL = (
    *(pattern for _, pattern in _POSES),
    r"/global_position/global$",
    r"/gps_position_fused$",
    r"/navsat(/navsat0)?$",
    r"/vehicle_local_position(_v\d+)?$",
)
# One autopilot can speak through both stacks of such a pair.
_TWINS = (["mavros", "px4"], ["ardupilot", "mavros"])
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
        twin: A second stack's pose. Only its values can tell whether it is the same vehicle's.
        types: The name and the type of each of these topics.
        named: The roles whose topic the user gave.
        doubts: For each role that has no topic although some might do, why not.
        among_others: Whether this vehicle has such topics, and another one has too.
    """

    pose: str = ""
    gimbal: str = ""
    fix: str = ""
    reference: str = ""
    heights: tuple[str, ...] = ()
    twin: str = ""
    types: tuple[tuple[str, str], ...] = ()
    named: tuple[str, ...] = ()
    doubts: tuple[tuple[str, str], ...] = ()
    among_others: bool = False

    @property
    def is_autopilots(self) -> bool:
        """Whether the pose is that of a stack whose x points east."""
        return _rank(self.pose) < len(_USUAL)


def find_topics(
    types: Mapping[str, str], detections: str, pose: str = "", gimbal: str = ""
) -> AutopilotTopics:
    """Choose among topics, given with their types. ``pose`` and ``gimbal`` are the user's choice.

    Unasked, a vehicle is taken only if it is nearer in name to the detections than every other.
    Of its topics, the stack's usual ones are taken. No topic is taken from another vehicle.
    """
    search = _Search(types, detections)
    attitudes = [name for name in search.of(messages.ATTITUDE) if search.fix_beside(name)]
    poses = search.of(*messages.POSE_TYPES)
    # DJI's pose is on two topics, and either may be named.
    pose = next((one for one in attitudes if _same(search.fix_beside(one), pose)), pose)
    likely = poses + [name for name in attitudes if leaf(name) == "attitude"]
    twin = search.keep_to_one_vehicle(likely, pose)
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
        twin,
    )
    return found._replace(
        types=tuple((name, types[name]) for name in (*found[:4], *found.heights, twin) if name),
        named=tuple(role for role, name in (("pose", pose), ("gimbal", gimbal)) if name),
        doubts=tuple(search.doubts.items()),
        among_others=search.has_others and bool(chosen or "pose" in search.doubts),
    )


def is_vehicles_pose(name: str, type_name: str) -> bool:
    """Tell whether a topic is plainly some vehicle's pose, and not that of a thing that it sees."""
    if type_name == messages.ATTITUDE:
        return leaf(name) == "attitude"
    plain = _rank(name) < len(_POSES) or leaf(name) == "pose" or type_name == messages.ODOMETRY
    return plain and type_name in messages.POSE_TYPES and not _NOT_THE_VEHICLE.search(f"/{name}")


def is_other_vehicles(name: str, other: str) -> bool:
    """Tell whether two topics part ways at namespaces like ``uav1`` and ``uav2``."""
    for one, two in zip(_parts(name)[:-1], _parts(other)[:-1], strict=False):
        if one != two:
            return re.sub(r"\d+", "", one) == re.sub(r"\d+", "", two)
    return False


def nearness(name: str, other: str) -> int:
    """Return how many leading parts two topics' names share."""
    return len(os.path.commonprefix([_parts(name), _parts(other)]))


class _Stack(NamedTuple):
    """The program that publishes a vehicle's topics, and the folder that holds them all."""

    kind: str
    folder: tuple[str, ...]


class _Search:
    """Chooses among topics by how ``near`` in name they are to another."""

    def __init__(self, types: Mapping[str, str], near: str) -> None:
        self.near = near
        self.doubts: dict[str, str] = {}
        self._types = types
        self._stacks: dict[_Stack, str] = {}  # Each with its best pose.
        self._ours: list[_Stack] = []
        self._rivals: list[str] = []

    @property
    def has_others(self) -> bool:
        return len(self._stacks) > len(self._ours)

    def of(self, *wanted: str) -> list[str]:
        return sorted(name for name, type_name in self._types.items() if type_name in wanted)

    def fix_beside(self, attitude: str) -> str:
        folder = _parts(attitude)[:-1]
        fixes = [name for name in self.of(messages.FIX) if _parts(name)[:-1] == folder]
        return self.best(fixes, attitude)

    def keep_to_one_vehicle(self, poses: list[str], wanted: str) -> str:
        """Rule out the topics of all stacks but this vehicle's. Return its ``twin``, if any."""
        poses = [name for name in poses if is_vehicles_pose(name, self._types[name])]
        for name in sorted(poses, key=_rank):
            if stack := _stack_of(name):
                self._stacks.setdefault(stack, name)
        if named := self._owner(wanted):
            # Another stack beside the named one is the same vehicle only in a namespace of its own.
            beside = [one for one in self._stacks if one.folder[:-1] == named.folder[:-1] != ()]
            self._ours = beside if _are_twins(beside) else [named]
            return ""
        near = wanted if any(nearness(wanted, one) for one in self._stacks.values()) else self.near
        scores = {
            stack: nearness(name, near)
            for stack, name in self._stacks.items()
            if not is_other_vehicles(name, near)
        }
        best = max(scores.values(), default=0)
        nearest = [stack for stack, score in scores.items() if score == best]
        rivals = [self._stacks[stack] for stack in nearest]
        # A vehicle of no known stack may be nearer still.
        nearer = [one for one in poses if not self._owner(one) and nearness(one, near) > best]
        if nearest and (nearer or (len(nearest) > 1 and not _are_twins(nearest))):
            self._rivals = sorted(rivals + nearer)
            return ""
        self._ours = nearest
        return rivals[1] if len(rivals) > 1 and not (best or wanted) else ""

    def pick(self, role: str, wanted: str, readable: Collection[str], likely: list[str]) -> str:
        """Return the ``wanted`` topic, or else the best likely one. If there is none, note why."""
        if wanted:
            chosen = next((name for name in readable if _same(name, wanted)), "")
            kinds = [kind for name, kind in self._types.items() if _same(name, wanted)]
            cause = (
                f"{wanted} carries {kinds[0]}, not a {role}" if kinds else f"there is no {wanted}"
            )
        elif role == "pose" and self._rivals:
            chosen, readable, cause = "", self._rivals, SEVERAL_VEHICLES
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
            name: (nearness(name, near), -_rank(name)) for name in self._plausible(names, near)
        }
        # A detector's own poses are near it in name, but are those of what it sees.
        usual = {name: score for name, score in scores.items() if _rank(name) < len(_USUAL)}
        scores = usual or scores
        leaders = [name for name, score in scores.items() if score == max(scores.values())]
        nearest = [name for name in scores if scores[name][0] == scores[leaders[0]][0]]
        rivalled = len(leaders) != 1 or any(is_other_vehicles(one, leaders[0]) for one in nearest)
        return "" if rivalled else leaders[0]

    def _plausible(self, names: list[str], near: str) -> list[str]:
        return [
            name
            for name in names
            if not (_NOT_THE_VEHICLE.search(f"/{name}") or is_other_vehicles(name, near))
            and self._owner(name) in (None, *self._ours)
        ]

    def _owner(self, name: str) -> _Stack | None:
        """Return the stack in whose folder a topic is."""
        parts = tuple(_parts(name))
        owners = [one for one in self._stacks if name and parts[: len(one.folder)] == one.folder]
        return max(owners, key=lambda one: len(one.folder), default=None)


def _stack_of(pose: str) -> _Stack | None:
    name = f"/{pose.strip('/')}"
    for kind, pattern in _POSES:
        if found := re.search(pattern, name):
            return _Stack(kind, tuple(name[: found.start()].split("/")[1:]))
    return None


def _are_twins(stacks: list[_Stack]) -> bool:
    side_by_side = len({stack.folder[:-1] for stack in stacks}) == 1
    return side_by_side and sorted(stack.kind for stack in stacks) in _TWINS


def _parts(name: str) -> list[str]:
    return name.strip("/").split("/")


def _same(name: str, other: str) -> bool:
    return _parts(name) == _parts(other)


def _rank(name: str) -> int:
    matches = (index for index, usual in enumerate(_USUAL) if re.search(usual, f"/{name}"))
    return next(matches, len(_USUAL))
