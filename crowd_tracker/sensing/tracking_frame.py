"""Choose the tracking frame for a user who has named none, and whose robot has no ``odom``.

A live node and a replay share the rule, ``best_frame``. Results carry the chosen frame's name,
so no transform is ever made up.
"""

from __future__ import annotations

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.frame_names import is_world
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.transforms import TransformBuffer

_IDLE = 2 * SECOND  # A frame in use is not left for a stray message, as that would end every track.


def best_frame(wanted: str, anchor: str, fixed: bool, transforms: TransformBuffer) -> str:
    """Return the frame to track in, or nothing, for a sensor whose pose is known in ``anchor``.

    That is the wanted frame if transforms lead to it, and else the topmost world frame above the
    anchor. An autopilot's own frame is ``fixed`` whatever its name. Without one, a wanted frame
    that other transforms name is waited for, since the tree is only broken.
    """
    if transforms.connected(wanted, anchor):
        return wanted
    if not fixed and wanted in transforms.frames():
        return ""
    return next(filter(is_world, reversed(transforms.ancestry(anchor))), anchor if fixed else "")


class TrackingFrame:
    """The ``name`` of the frame in use, which is the wanted one unless it ``may_choose``."""

    def __init__(
        self, wanted: str, may_choose: bool, transforms: TransformBuffer, drops: Drops
    ) -> None:
        self.name = self._wanted = wanted
        self._may_choose = may_choose and bool(wanted)
        self._transforms, self._drops = transforms, drops
        self._last_use: int | None = None

    def consider(self, anchor: str, fixed: bool, received: int, patient: bool) -> None:
        """Choose for a message, which is ``patient`` while it can wait for transforms."""
        if not (self._may_choose and anchor):
            return
        connected = self._transforms.connected
        idle = self._last_use is None or abs(received - self._last_use) > _IDLE
        if connected(self._wanted, self.name):
            self._change_to(self._wanted)
        if idle and not patient and not connected(self.name, anchor):
            self._change_to(best_frame(self._wanted, anchor, fixed, self._transforms) or self.name)
        if connected(self.name, anchor):
            self._last_use = received

    def _change_to(self, name: str) -> None:
        if name == self.name:
            return
        self.name = name
        if name == self._wanted:
            self._drops.note("frame", f"'{name}' has appeared, so crowds are now tracked in it")
        else:
            self._drops.note(
                f"frame {name}",
                f"no transform leads to '{self._wanted}', so crowds are tracked in '{name}'. "
                f"Launch with frame:={name} to keep to it",
            )
