"""Choose the frames that a slower output is made of."""

from __future__ import annotations

import math

_ROUNDING = 1e-4  # s. Stamps since 1970 are good to a microsecond as floats, and tables round them.


class Pacer:
    """Lets frames through at a rate, by their stamps, so that a replay picks the same ones."""

    def __init__(self) -> None:
        self._last = self._turn = -math.inf

    def is_due(self, time: float, rate: float) -> bool:
        """Tell whether the frame at ``time`` is the next one at ``rate`` Hz, and note it if so."""
        period = 1 / rate
        if self._last <= time < self._turn + period - _ROUNDING:
            return False
        # A frame that is a little late keeps the beat, so that the mean rate is the one asked for.
        on_beat = self._last <= time < self._turn + 2 * period - _ROUNDING
        self._last, self._turn = time, self._turn + period if on_beat else time
        return True
