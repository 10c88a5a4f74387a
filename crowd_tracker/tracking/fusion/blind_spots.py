"""Remember where a sensor has been shown to miss a dense crowd.

While another sensor sees that ground, the mosaic takes it from there. When the other one flies on
or loses its link, the first would report an empty place over a crush. So it is in doubt instead.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from crowd_tracker.tracking.fusion.overlap import MEMORY, Overlap
from crowd_tracker.tracking.fusion.sensor import Sensor
from crowd_tracker.tracking.fusion.surplus import DOUBLED, Surplus
from crowd_tracker.tracking.trust import GOOD, Trust

_NOWHERE = (np.empty(0, complex), np.empty(0))


class BlindSpots:
    """For a sensor and a witness: the dense places that only the witness saw, and when."""

    def __init__(self) -> None:
        self._missed: dict[tuple[Sensor, Sensor], tuple[np.ndarray, np.ndarray]] = {}

    def update(self, overlap: Overlap, dense: float) -> None:
        """Take in a comparison. ``dense`` is the least density that matters, per square metre."""
        first, second = overlap.scans()
        reach = overlap.uncertainty(first.frame.time - second.frame.time)
        for sensor, own, witness, seen in (
            (overlap.first, first, overlap.second, second),
            (overlap.second, second, overlap.first, first),
        ):
            own, seen = own.moved(sensor.offset + overlap.error(sensor)), seen.moved(witness.offset)
            shared = own.view.depth(seen.places) >= 0
            found = seen.places[shared]
            if len(found):
                surplus = Surplus(
                    found, seen.people[shared], own.places, DOUBLED * own.people, reach
                )
                found = found[surplus.contains(found) & (surplus.density(found) >= dense)]
            places, times = self._missed.get((sensor, witness), _NOWHERE)
            checked = np.minimum(own.view.depth(places), seen.view.depth(places)) >= 0
            kept = ~checked & (overlap.compared - times <= MEMORY)
            self._missed[sensor, witness] = (
                np.concatenate([places[kept], found]),
                np.concatenate([times[kept], np.full(len(found), overlap.compared)]),
            )

    def trust(self, sensor: Sensor, shown: Sequence[Sensor], time: float) -> Trust:
        """Doubt a sensor if it has a blind spot in view that no other good sensor sees."""
        for (blind, witness), (places, times) in self._missed.items():
            if blind is not sensor or witness.fault or not len(places):
                continue
            alone = time - times <= MEMORY
            for one in shown:
                if one is sensor or one.trust.good:
                    in_view = one.scans[-1].view.depth(places - one.offset) >= 0
                    alone &= in_view == (one is sensor)
            if alone.any():
                reason = f"it missed a dense crowd that {witness.name} saw there"
                return Trust("doubtful", reason, "look at that place from another side, or lower")
        return GOOD
