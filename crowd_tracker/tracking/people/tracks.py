"""People persist from one frame to the next, and clutter does not.

Every detection that nobody explains starts a tentative person, with a belief that it is no false
alarm. The belief grows by the likelihood ratio of each further detection, so that about three in a
row make a *known* person.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import Table, as_complex, as_pairs, column, search_tree
from crowd_tracker.tracking.frame import TO_STD, Frame, Mosaic
from crowd_tracker.tracking.people.association import associate
from crowd_tracker.tracking.people.misses import LONGEST_MISS, Misses
from crowd_tracker.tracking.people.sightings import PersonTracks, Sightings
from crowd_tracker.tracking.people.stabiliser import Stabiliser
from crowd_tracker.tracking.people.walkers import Walkers
from crowd_tracker.tracking.settings import CrowdSettings
from crowd_tracker.tracking.view import View

_CANDIDATES = 3  # nearest people who may have given a detection
_GATE = 25.0  # squared standard deviations
_MOST_DETECTED = 0.95  # even a perfect detector loses people who leave
_REDETECTION = 0.2  # how much less likely a detection is of somebody who has just been missed
_NEWCOMERS = 3e-5  # people who appear, per m^2 and frame
_LEAST_NEW_ODDS = 0.02  # that a lone detection is a person, in heavy clutter
_KNOWN, _FORGOTTEN = 0.93, 0.015  # beliefs
_APART = 0.6  # m from the next person; nearer, a mix-up of the two would look like a miss
# Two people do not stand within this many metres of each other. So somebody missed, on whose spot
# another is detected, was more likely followed twice, and keeps only this share of being there.
_BODY, _DISPLACED = 0.4, 0.15
_LONGEST_STEP = 1.1  # s; people have moved too far to be recognised after this
_SAME_STAMP = 1e-4  # s


class _Matches(NamedTuple):
    """For each detection: its person or -1, the odds of that, and its nearest two's distances.

    ``touched`` lists the people who are expected where a detection is, whoever it belongs to.
    """

    person: np.ndarray
    odds: np.ndarray
    nearest: np.ndarray
    second: np.ndarray
    touched: np.ndarray


class PersonTracker(Table):
    """The people of the last seconds. Their rows are those of the latest ``Sightings``."""

    belief, known = column(0.0), column(False)
    unseen = column(0.0)  # s for which a person has been looked for in vain
    apart = column(True)  # at the last detection
    displaced = column(False)  # somebody is detected on that very spot
    crowd = column(0)
    previous = column(-1)  # the row in the last sightings

    def __init__(self) -> None:
        super().__init__()
        self.walkers, self._misses, self._stabiliser = Walkers(), Misses(), Stabiliser()

    def keep(self, rows: np.ndarray) -> None:
        super().keep(rows)
        self.walkers.keep(rows)

    def update(
        self, frame: Frame, elapsed: float, view: View, clutter: float, settings: CrowdSettings
    ) -> Sightings:
        """Take in a frame, given the false alarms per square metre."""
        points, noise = as_complex(frame.points), frame.own_std
        shared_std = frame.shared_half_widths.dot(TO_STD)
        shared = float(shared_std.dot(shared_std)) / max(len(points), 1)
        followed = settings.persistence and frame.distinct
        if len(self.belief) and (not followed or elapsed > _LONGEST_STEP):
            self.keep(np.empty(0, int))
        if not followed:
            detected = np.ones(len(points), bool)
            return Sightings(points, noise, detected, np.arange(len(points)), None, shared, shared)

        ages = frame.ages if isinstance(frame, Mosaic) else np.zeros(len(points))
        # A slow sensor's detections come again in the next mosaics, and then say nothing new.
        fresh = ages < elapsed - _SAME_STAMP if elapsed and ages.any() else np.ones(len(ages), bool)
        new_odds = min(max(_NEWCOMERS / clutter, _LEAST_NEW_ODDS), 1.0)
        detection = min(settings.detection_probability, _MOST_DETECTED)
        self.walkers.predict(elapsed)
        if not ages.any():  # Each sensor of a mosaic has an error of its own.
            last_seen = (self.unseen == 0).nonzero()[0]
            points = self._stabiliser.steady(points, shared_std, self.walkers, last_seen, elapsed)
            noise = np.hypot(noise, self._stabiliser.residual_std(shared_std))
        matches = self._match(points, noise, ages, clutter, detection)
        found = (matches.person >= 0).nonzero()[0]
        source = np.full(len(self.belief), -1)
        source[matches.person[found]] = found

        taken = found[fresh[found]]
        rows = matches.person[taken]
        steps = self.walkers.correct(rows, points[taken], noise[taken], ages[taken])
        steady = self.known[rows] & (self.unseen[rows] == 0)
        self.walkers.learn_noise(steps[steady], noise[taken[steady]], elapsed)
        self._update_beliefs(rows, new_odds + matches.odds[taken], source < 0, detection, elapsed)
        self.displaced[:] = False
        self.displaced[matches.touched] = True
        self.apart[rows] = matches.second[taken] > _APART
        kept = np.where(self.known, self.unseen <= LONGEST_MISS, self.belief > _FORGOTTEN)
        if view.known:
            kept[source < 0] &= view.sees(self.walkers.place[source < 0])

        new = (matches.person < 0).nonzero()[0]
        self.keep(kept.nonzero()[0])
        self.append(len(new), belief=new_odds / (1 + new_odds))
        self.walkers.start(points[new], noise[new], ages[new])
        seen = self._sightings(np.concatenate([source[kept], new]), points, ages, matches)
        lasting, wander = self.walkers.lasting_variance, min(self._stabiliser.variance, shared)
        return seen._replace(shared_variance=shared + lasting, wander_variance=wander + lasting)

    def join(self, crowds: np.ndarray, drift: np.ndarray, unrelated: np.ndarray) -> None:
        """Take in what the crowds say of each of the latest sightings.

        Args:
            crowds: The key of its crowd, or 0.
            drift: That crowd's velocity, which is the best guess for somebody just seen.
            unrelated: Whether that crowd's detections cannot be told apart from frame to frame.
                What passes for a person there is chance, and is not kept through a miss.
        """
        self.crowd = crowds
        self.walkers.guess(drift, unrelated)
        if (chance := unrelated & (self.unseen > 0)).any():
            self.keep((~chance).nonzero()[0])

    def _match(
        self,
        points: np.ndarray,
        noise: np.ndarray,
        ages: np.ndarray,
        clutter: float,
        detection: float,
    ) -> _Matches:
        walkers, count = self.walkers, len(points)
        if not (count and len(self.belief)):
            unknown, nobody = np.full(count, np.nan), np.empty(0, int)
            return _Matches(np.full(count, -1), np.zeros(count), unknown, unknown, nobody)
        ranks = list(range(1, min(_CANDIDATES, len(self.belief)) + 1))
        tree = search_tree(walkers.place - ages.mean() * walkers.velocity)
        candidates = tree.query(as_pairs(points), ranks)[1].T.copy()
        expected, variance = walkers.expected(candidates, ages)
        distance, variance = np.abs(points - expected), variance + walkers.scatter(noise)
        mahalanobis_squared = np.minimum(distance * distance / variance, _GATE)
        ratio = np.exp(-0.5 * mahalanobis_squared) / (math.tau * (clutter + _NEWCOMERS) * variance)
        ratio *= (ratio > 1) & (mahalanobis_squared < _GATE)
        due = detection * self.belief * np.where(self.known & (self.unseen > 0), _REDETECTION, 1.0)
        prior = (due / (1 - due))[candidates]
        choice = associate(candidates, prior * ratio, len(self.belief))
        chosen = choice, np.arange(count)
        person, odds = candidates[chosen], (prior * ratio)[chosen]
        touched = candidates[distance < _BODY]
        if ages.any():
            distance.sort(axis=0)
        nobody = np.full((_CANDIDATES - len(ranks), count), np.inf)
        nearest, second = np.concatenate([distance, nobody])[:2]
        return _Matches(np.where(choice >= 0, person, -1), odds, nearest, second, touched)

    def _update_beliefs(
        self,
        rows: np.ndarray,
        odds: np.ndarray,
        missed: np.ndarray,
        detection: float,
        elapsed: float,
    ) -> None:
        """Update the beliefs of those ``missed``, and of the detected ``rows`` by their odds."""
        if_missed = np.where(
            self.known,
            self._misses.presence(self.unseen + elapsed),
            self.belief * (1 - detection) / (1 - self.belief * detection),
        )
        found = np.zeros(len(missed))
        found[rows] = odds / (1 + odds)
        sought = self.known & self.apart & (self.unseen > 0)
        self._misses.update(self.unseen[sought], found[sought], elapsed)
        self.belief = np.where(missed, if_missed, self.belief)
        self.belief[rows] = (odds + if_missed[rows]) / (1 + odds)
        self.known = self.known.copy()
        self.known[rows] = self.belief[rows] > _KNOWN
        self.unseen = (self.unseen + elapsed) * missed

    def _sightings(
        self,
        source: np.ndarray,
        points: np.ndarray,
        ages: np.ndarray,
        matches: _Matches,
    ) -> Sightings:
        """Return the people, each with the index of its detection as its ``source``, or -1."""
        walkers, detected, known = self.walkers, source >= 0, self.known
        own, place = source[detected], walkers.place.copy()
        place[detected] = points[own] + ages[own] * walkers.velocity[detected]
        if_missed = self.belief * np.where(self.displaced, _DISPLACED, 1.0)
        ambiguity = np.square(matches.nearest / (matches.second + 1e-9))
        tracks = PersonTracks(
            known=known,
            presence=np.where(detected, 1.0, if_missed) * known,
            place=walkers.place,
            velocity=walkers.velocity,
            velocity_variance=walkers.velocity_variance,
            ambiguity=np.append(ambiguity, np.nan)[source],
            crowd=self.crowd,
            previous=self.previous,
        )
        self.previous = np.arange(len(source))
        noise = walkers.changing_share * walkers.noise
        return Sightings(place, noise, detected, source, tracks)
