"""Decide which detection is which person's, each person giving one at most."""

from __future__ import annotations

import numpy as np

_SWEEPS = 3  # of belief propagation; a dispute seldom reaches past a neighbour's neighbour
_LEAST_ODDS = 0.05  # below which a detection is sooner a new person or a false alarm


def associate(candidates: np.ndarray, odds: np.ndarray, people: int) -> np.ndarray:
    """Return, for each detection, which of its candidates it belongs to, or -1.

    Args:
        candidates: ``(C, M)`` indices of the people who may have given each detection.
        odds: ``(C, M)`` how much likelier each pairing is than a miss and a false alarm.
        people: How many people there are.
    """
    scores = _marginal_odds(candidates, odds, people) * (odds > _LEAST_ODDS)
    chosen, taken = np.full(odds.shape[1], -1), np.zeros(people, bool)
    waiting = np.arange(odds.shape[1])
    # Each detection asks for its best free person, who takes the best that asks.
    for _ in candidates:
        offers = scores[:, waiting] * ~taken[candidates[:, waiting]]
        best = offers.max(axis=0)
        order = best.argsort()[np.count_nonzero(best == 0) :]
        if not len(order):
            break
        waiting, choice = waiting[order], offers.argmax(axis=0)[order]
        wanted, winner = candidates[choice, waiting], np.empty(people, int)
        winner[wanted] = waiting
        won = winner[wanted] == waiting
        chosen[waiting[won]], taken[wanted] = choice[won], True
        waiting = waiting[~won]
    return chosen


def _marginal_odds(candidates: np.ndarray, odds: np.ndarray, people: int) -> np.ndarray:
    """Weigh each pairing against its rivals, by loopy belief propagation.

    The method is that of Williams and Lau, IEEE Trans. Aerosp. Electron. Syst. 50, 2942 (2014).
    """
    claims = odds
    for _ in range(_SWEEPS):
        free = odds / (1 + claims.sum(axis=0) - claims)
        rivals = np.bincount(candidates.ravel(), free.ravel(), people)[candidates] - free
        claims = odds / (1 + rivals)
    return claims / (1 + claims.sum(axis=0) - claims)
