"""Choose the tracking frame for a user who has named none, and whose robot has no ``odom``.

Results carry the chosen frame's name, so no transform is ever made up.
"""

from __future__ import annotations

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.transforms import TransformBuffer

_WORLD_FIXED = ("map", "world", "odom", "local_origin")  # All with z up, unlike REP 105's earth.
_IDLE = 2 * SECOND  # A frame in use is not left for a stray message, as that would end every track.


class TrackingFrame:
    """The ``name`` of the frame in use, which is the wanted one unless it ``may_choose``."""

    def __init__(
        self, wanted: str, may_choose: bool, transforms: TransformBuffer, drops: Drops
    ) -> None:
        self.name = self._wanted = wanted
        self._may_choose = may_choose and bool(wanted)
        self._transforms, self._drops = transforms, drops
        self._last_use: int | None = None

    def consider(self, source: str, received: int, patient: bool) -> None:
        """Choose for a message in ``source``, which is ``patient`` while it can wait for tf."""
        if not (self._may_choose and source):
            return
        connected = self._transforms.connected
        idle = self._last_use is None or abs(received - self._last_use) > _IDLE
        if self.name != self._wanted and connected(self._wanted, self.name):
            self._go_back()
        if idle and not patient and not connected(self.name, source):
            if connected(self._wanted, source):
                self._go_back()
            elif not self._transforms.knows(self._wanted):
                self._fall_back(source)
        if connected(self.name, source):
            self._last_use = received

    def _fall_back(self, source: str) -> None:
        for name in reversed(self._transforms.ancestry(source)):
            if name.rpartition("/")[2] in _WORLD_FIXED:
                self.name = name
                self._drops.tell(
                    f"frame {name}",
                    f"no transform names '{self._wanted}', so crowds are tracked in '{name}'. "
                    f"Launch with frame:={name} to keep to it, and to have RViz show it",
                )
                return

    def _go_back(self) -> None:
        self.name = self._wanted
        self._drops.tell("frame", f"'{self.name}' has appeared, so crowds are now tracked in it")
