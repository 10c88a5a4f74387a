"""The detections that each whole crowd gives in a frame, as the paper's likelihood needs them."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Table, column
from crowd_tracker.tracking.filters.rates import gamma_mean


class CrowdRates(Table):
    """Gamma posteriors of the rates."""

    rate = column(1.0)
    exposure = column(0.0)  # the frames that the rate is worth

    def update(self, count: np.ndarray, fraction: np.ndarray, kept: float) -> None:
        """Take in each crowd's detections on the ``fraction`` of it that a frame showed."""
        earlier = self.exposure * kept**fraction
        self.exposure = earlier + fraction
        total = np.maximum(self.rate * earlier - 0.5, 0.0) + count
        np.copyto(self.rate, gamma_mean(total, self.exposure + 1e-9), where=fraction > 0)
