"""How far an answer can be trusted."""

from __future__ import annotations

from typing import NamedTuple

# The values of ``Trust.state``, from the best to the worst.
TRUST_STATES = ("good", "doubtful", "stale")
STALE_AFTER = 2.0  # s since the ground was seen; one frame of a 0.5 Hz sensor is still current


class Trust(NamedTuple):
    """A verdict on a frame, a crowd or a whole answer.

    Attributes:
        state: ``"good"``; ``"doubtful"`` when the detector is seen to work badly; or ``"stale"``
            when the figures are held from an earlier time.
        reason, cure: What is wrong and what to do about it. Both are empty when it is good.
    """

    state: str = TRUST_STATES[0]
    reason: str = ""
    cure: str = ""

    @property
    def good(self) -> bool:
        """Whether nothing is known to be wrong."""
        return self.state == TRUST_STATES[0]


GOOD = Trust()
OUT_OF_VIEW = Trust("stale", "its densest spot is out of view", "point a camera at it")
NO_FRAMES = Trust("stale", "no frames are arriving", "check the detector and the link")


def worst(*verdicts: Trust) -> Trust:
    """Return the worst of some verdicts, and the first of equals."""
    return max(verdicts, key=lambda trust: TRUST_STATES.index(trust.state), default=GOOD)
