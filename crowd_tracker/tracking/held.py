"""What can still be said when nothing new is seen: the last answer, with its age."""

from __future__ import annotations

import dataclasses

import numpy as np

from crowd_tracker.tracking.results import Crowd, Estimate
from crowd_tracker.tracking.trust import Trust, worst


def held_estimate(last: Estimate, time: float, trust: Trust, memory: float) -> Estimate:
    """Return an estimate at a later time. What has been unseen for ``memory`` seconds is gone.

    With a ``trust`` that is good, as between the frames that a detector looks at, the crowds count
    as still in view.
    """
    elapsed = time - last.time

    def held(crowd: Crowd) -> Crowd:
        crowd = dataclasses.replace(crowd, age=crowd.age + elapsed, trust=worst(trust, crowd.trust))
        if trust.good:
            return crowd
        return dataclasses.replace(crowd, fraction_in_view=0.0, sides_in_view=(False,) * 4)

    return dataclasses.replace(
        last,
        time=time,
        crowds=tuple(held(crowd) for crowd in last.crowds if elapsed <= memory),
        trust=worst(trust, last.trust),
        dense_spots=tuple(
            spot._replace(age=spot.age + elapsed, trust=worst(trust, spot.trust))
            for spot in last.dense_spots
            if spot.age + elapsed <= memory
        ),
        ground=last.ground and last.ground.at_time(time),
        crossings=np.zeros(last.crossings.shape),
    )
