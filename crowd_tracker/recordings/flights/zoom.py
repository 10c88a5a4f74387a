"""A log's focal length and digital zoom, as a factor on the camera that the user gave."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from crowd_tracker.recordings.tables.columns import Values

if TYPE_CHECKING:
    from crowd_tracker.recordings.flights.log import Flight

_FILM_WIDTH = 34.6  # mm of a 4:3 image whose diagonal is that of 35 mm film
_WIDE_LENSES = (24.0, 28.0)  # mm. Aircraft have one of these, and data sheets give its view.
_WIDEST_LENS = 21.5  # mm. No aircraft that logs its focal length has a wider one.
_SAME = 0.02  # By this share, two focal lengths may differ and be of one lens.


def without_digital_zoom(values: Values) -> None:
    """Take the digital zoom out of the focal length, where that includes it.

    Photos include it, and so do newer subtitles: 70 mm at a zoom of 1.16 are written as 81.2 mm.
    It is not included if no lens is wide enough, or if the zoom changes and the length does not.
    """
    if "focal_length" not in values or "zoom" not in values:
        return
    known = (values["focal_length"] > 0) & (values["zoom"] > 0)
    lengths, zooms = values["focal_length"][known], values["zoom"][known]
    if not known.any() or np.min(lengths / zooms) < _WIDEST_LENS:
        return
    if np.ptp(lengths) > 0 or np.ptp(zooms) == 0:
        values["focal_length"][known] = lengths / zooms


def magnifications(flight: Flight, first_frame: float, focal_share: float) -> np.ndarray:
    """Return by how much each row of a log magnifies the user's camera.

    That camera's focal length is ``focal_share`` times its image's longer side. It is meant to be
    the camera with no zoom. But a user may give the view at the ``first_frame``'s time, or that of
    the wide lens for a video through the tele lens, and the focal length tells which it is.
    """
    if flight.focal_lengths is None:
        return flight.zooms
    lengths, widest = flight.focal_lengths * flight.zooms, float(flight.focal_lengths.min())
    meant = [widest, float(np.interp(first_frame, flight.times, lengths))]
    if widest > max(_WIDE_LENSES) * (1 + _SAME):
        meant += _WIDE_LENSES
    return lengths / min(meant, key=lambda one: abs(np.log(one / (focal_share * _FILM_WIDTH))))
