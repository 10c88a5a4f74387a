"""Whether somebody who was missed is still there.

One detector misses people for single frames, another for seconds, and a labelled file never. So
the answer is learnt, as a life table: at which rate those who have gone unseen for so long come
back.
"""

from __future__ import annotations

import math

import numpy as np

LONGEST_MISS = 2.5  # s, after which a person is forgotten
_BIN = 0.04  # s
_BINS = round(LONGEST_MISS / _BIN) + 1
_MEMORY = 20.0  # s
# Until the detector has shown its ways, people come back at 2 per second, which fades within 1 s.
_GUESS = 2.0 * _BIN * np.exp(-np.arange(_BINS) * _BIN / 1.0)
_GUESS_WEIGHT = 2.0  # missed people that the guess is worth
_LEAST_GUESS = 0.03  # the share of it that stays, or nobody would be looked for again
# Most bins lie between two frames, so the guess fades with those within a quarter of a second.
_NEARBY = np.ones(13) / 4


class Misses:
    """By the time unseen: how often people were looked for, and how often they were found."""

    def __init__(self) -> None:
        self._sought, self._found = np.zeros(_BINS), np.zeros(_BINS)
        self._presence = self._life_table()

    def update(self, unseen: np.ndarray, found: np.ndarray, elapsed: float) -> None:
        """Take in people ``unseen`` for some seconds, and the chance that each is now ``found``."""
        kept, bins = math.exp(-elapsed / _MEMORY), _bins(unseen)
        self._sought = kept * self._sought + np.bincount(bins, minlength=_BINS)
        self._found = kept * self._found + np.bincount(bins, found, _BINS)
        self._presence = self._life_table()

    def presence(self, unseen: np.ndarray) -> np.ndarray:
        """Return the chance that people will come back, who have been unseen for some seconds."""
        return self._presence[_bins(unseen)]

    def _life_table(self) -> np.ndarray:
        nearby = np.convolve(self._sought, _NEARBY, "same")
        guessed = _GUESS * np.maximum(_GUESS_WEIGHT / (_GUESS_WEIGHT + nearby), _LEAST_GUESS)
        stay_away = 1 - self._found / (self._sought + _GUESS_WEIGHT) - guessed
        return 1 - np.maximum(stay_away, 0.01)[::-1].cumprod()[::-1]


def _bins(seconds: np.ndarray) -> np.ndarray:
    return np.minimum(seconds / _BIN + 0.25, _BINS - 1).astype(int)
