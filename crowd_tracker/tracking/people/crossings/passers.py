"""People as a counting line needs them: followed through the gaps in which their tracks break."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from crowd_tracker.tracking.arrays import Table, column, pairs_within
from crowd_tracker.tracking.people.sightings import PersonTracks

WALKING = 0.4  # m/s; a lower speed may be sway or noise
_VELOCITY_TIME = 1.5  # s over which a velocity is averaged: three steps, which evens out the sway
_COASTING_TIME = 1.5  # s for which a missed walker is taken to walk on
_LONGEST_GAP = 4.0  # s for which a missed person is waited for
_REACH, _REACH_SPEED = 0.6, 0.5  # m and m/s by which that person may be off the expected place
# A crowd stands where so many people are within so many metres, and most are slower than this.
_CROWD, _AROUND, _STANDING = 4, 1.5, 0.35


class Passers(Table):
    """A row for each person, in the order of ``number``. Nothing of it is kept for over 4 s."""

    number = column(0)
    row = column(-1)  # in the last frame's tracks
    known = column(False)
    place = column(0j)  # Until a person is known for one, it stays where the track began.
    last_seen, velocity, mean_velocity = column(0j), column(0j), column(0j)
    unseen = column(0.0)  # s
    last_line = column(-1)  # that it was counted on
    _numbered = 0

    def renumber(self, previous: np.ndarray) -> None:
        """Take in each track's row in the frame before. Every frame needs this."""
        now = np.full(max(previous.max(initial=0), self.row.max(initial=0)) + 2, -1)
        now[previous] = np.arange(len(previous))
        now[-1] = -1
        self.row = now[self.row]

    def update(
        self, tracks: PersonTracks, elapsed: float, are_near: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Take in a frame's tracks, and return each row's place at the last update.

        Args:
            are_near: Says which places are near a line. Only there are broken tracks joined.
        """
        self._follow(tracks, elapsed)
        confirmed = (np.append(tracks.known, False)[self.row] & ~self.known).nonzero()[0]
        if len(confirmed):
            self.known[confirmed] = True
            # A first velocity may be one swing of a sway, so it counts for half.
            self.mean_velocity[confirmed] = self.velocity[confirmed] / 2
            self._join(confirmed[are_near(self.last_seen[confirmed])])
        gain = -math.expm1(-elapsed / _VELOCITY_TIME) * (self.unseen == 0)
        self.mean_velocity += gain * (self.velocity - self.mean_velocity)
        coasting = np.minimum(self.unseen, _COASTING_TIME) * (np.abs(self.mean_velocity) > WALKING)
        before = self.place
        self.place = np.where(self.known, self.last_seen + coasting * self.mean_velocity, before)
        return before

    def stand_around(self, rows: np.ndarray) -> np.ndarray:
        """Say which of some people are in a crowd that stands."""
        places, slow = self.place[self.known], np.abs(self.mean_velocity[self.known]) < _STANDING
        one, other = pairs_within(places, self.place[rows], np.full(len(rows), _AROUND))
        people = np.bincount(one, None, len(rows))
        return (people >= _CROWD) & (2 * np.bincount(one, slow[other], len(rows)) > people)

    def _follow(self, tracks: PersonTracks, elapsed: float) -> None:
        detected = np.append((tracks.presence == 1) | ~tracks.known, False)
        seen = detected[self.row]
        rows = self.row[seen]
        self.unseen = (self.unseen + elapsed) * ~seen
        self.last_seen[seen], self.velocity[seen] = tracks.place[rows], tracks.velocity[rows]
        self.keep((seen | (self.known & (self.unseen <= _LONGEST_GAP))).nonzero()[0])
        detected[rows] = False
        new = detected.nonzero()[0]
        if len(new):
            numbers, place = self._numbered + np.arange(len(new)), tracks.place[new]
            self._numbered += len(new)
            self.append(
                len(new),
                number=numbers,
                row=new,
                place=place,
                last_seen=place,
                velocity=tracks.velocity[new],
            )

    def _join(self, new: np.ndarray) -> None:
        """Let each new person go on as the nearest missed one who could be there by now."""
        missed = self.unseen.nonzero()[0]
        if not (len(new) and len(missed)):
            return
        gap = self.unseen[missed]
        expected = self.last_seen[missed] + gap * self.velocity[missed]
        reach = np.hypot(_REACH, _REACH_SPEED * gap)
        one, other = pairs_within(self.last_seen[new], expected, reach)
        order = (np.abs(self.last_seen[new[other]] - expected[one]) / reach[one]).argsort()
        joined: dict[int, int] = {}
        taken = set()
        for old, young in zip(missed[one[order]].tolist(), new[other[order]].tolist(), strict=True):
            if old not in joined and young not in taken:
                joined[old] = young
                taken.add(young)
        if joined:
            for values in (self.row, self.last_seen, self.velocity, self.unseen):
                values[list(joined)] = values[list(joined.values())]
            self.keep(np.delete(np.arange(len(self.row)), list(taken)))
