import numpy as np
import pytest

from crowd_tracker import Frame
from crowd_tracker.simulation.scene import TrueCrowd
from crowd_tracker.tracking.geometry import rotation


class World:
    """Rectangles of people under an 8 Hz sensor, made apart from the package's own simulator."""

    def __init__(self, seed=0):
        self.rng = np.random.default_rng(seed)
        self.clutter, self.redrawn, self.origin, self.time = 0.01, False, 0.0, 0.0
        self._people = {}

    def look(self, *crowds, extra=(), view=None):
        """Return the next frame. ``view`` is the lower left and upper right of the ground seen."""
        people = [np.reshape(extra, (-1, 2))]
        for crowd in crowds:
            if self.redrawn or crowd.id not in self._people:
                self._people[crowd.id] = self.rng.random((crowd.count, 2)) - 0.5
            own = self._people[crowd.id] * (crowd.a, crowd.b)
            people.append(own @ rotation(crowd.yaw).T + (crowd.x, crowd.y))
        points = np.concatenate(people)
        points = points[self.rng.random(len(points)) < 0.9]
        false = self.rng.uniform(-50, 50, (self.rng.poisson(self.clutter * 1e4), 2))
        points = np.concatenate([points + self.rng.normal(0, 0.1, points.shape), false])
        footprint = None
        if view is not None:
            (left, bottom), (right, top) = view
            points = points[((points >= view[0]) & (points <= view[1])).all(axis=1)]
            footprint = [[left, bottom], [right, bottom], [right, top], [left, top]]
        self.time += 0.125
        return Frame(self.time, points + self.origin, footprint=footprint)

    def run(self, tracker, seconds, scene=lambda time: (), **sensor):
        """Return each frame's reported crowds. ``scene`` gives the true ones at a time."""
        frames = (self.look(*scene(self.time + 0.125), **sensor) for _ in range(int(8 * seconds)))
        return [tracker.step(frame).crowds for frame in frames]

    @staticmethod
    def crowd(x=0.0, y=0.0, a=16.0, b=8.0, yaw=0.0, count=100, id=1):
        return TrueCrowd(id, x, y, 0.0, 0.0, a, b, yaw, count)


@pytest.fixture
def world():
    return World()
