"""The Gamma update of the paper's appendix B."""

from __future__ import annotations


class GammaRate:
    """The Gamma posterior of a Poisson rate. It never forgets.

    The paper gives no prior. This one is worth a thousandth of a frame.
    """

    def __init__(self) -> None:
        self.alpha = self.beta = 1e-3

    def update(self, count: int) -> None:
        """Take in one frame's count."""
        self.alpha += count
        self.beta += 1

    @property
    def mean(self) -> float:
        """Detections in a frame."""
        return self.alpha / self.beta
