"""A calibrated camera: from directions in its optical frame to pixels, and back."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from crowd_tracker.sensing.drops import Refusal

_COEFFICIENTS = {"plumb_bob": 8, "rational_polynomial": 8, "equidistant": 4}
# As Kalibr, RealSense, OpenCV and COLMAP call the same models.
_OTHER_NAMES = {
    **dict.fromkeys(("radtan", "radial_tangential", "brown_conrady"), "plumb_bob"),
    **dict.fromkeys(("plumbbob", "pinhole", "pinhole_radtan", "opencv"), "plumb_bob"),
    **dict.fromkeys(("rational", "full_opencv"), "rational_polynomial"),
    **dict.fromkeys(("fisheye", "opencv_fisheye", "equi", "pinhole_equi"), "equidistant"),
    **dict.fromkeys(("kannala_brandt", "kannala_brandt4", "kb4"), "equidistant"),
}
_WIDEST = math.radians(85)


@dataclass(frozen=True)
class Lens:
    """A calibration as ``CameraInfo`` gives it, for the image that the detector sees.

    Attributes:
        width, height: The image's size in pixels.
        k: The 3 x 3 camera matrix, row by row.
        d: The distortion coefficients, in OpenCV's order.
        r: The rotation from the optical frame to that of a rectified image, row by row.
    """

    width: int
    height: int
    k: tuple[float, ...]
    d: tuple[float, ...] = ()
    distortion_model: str = "plumb_bob"
    r: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)

    def project(self, directions: np.ndarray) -> np.ndarray:
        """Return the ``(2, N)`` pixels of ``(3, N)`` directions that lie ahead of the camera."""
        x, y, z = np.reshape(self.r, (3, 3)) @ directions
        if self.distortion_model == "equidistant":
            off_axis = np.maximum(np.hypot(x, y), 1e-12)
            ideal = (x + 1j * y) / off_axis * np.arctan2(off_axis, z)
        else:
            ideal = (x + 1j * y) / z
        bent = self._distort(ideal)
        fx, skew, cx, _, fy, cy = self.k[:6]
        return np.array([fx * bent.real + skew * bent.imag + cx, fy * bent.imag + cy])

    def rays(self, pixels: np.ndarray) -> np.ndarray:
        """Return ``(3, N)`` unit directions of ``(2, N)`` pixels; NaN where the model has none."""
        fx, skew, cx, _, fy, cy = self.k[:6]
        down = (pixels[1] - cy) / fy
        ideal = self._undistort((pixels[0] - cx - skew * down) / fx + 1j * down)
        radius = np.abs(ideal)
        if self.distortion_model == "equidistant":
            ideal, ahead = ideal * np.sinc(radius / np.pi), np.cos(radius)
        else:
            ahead = 1 / np.hypot(radius, 1)
            ideal = ideal * ahead
        return np.reshape(self.r, (3, 3)).T @ np.array([ideal.real, ideal.imag, ahead])

    @cached_property
    def view(self) -> np.ndarray:
        """The ``(4, 3)`` inward normals of a pyramid that lies wholly inside the image.

        Distortion bends the image's edges, so each face passes through its edge's innermost point.
        """
        along = np.linspace(0, 1, 17)
        normals = []
        for axis, sign in ((0, -1), (0, 1), (1, -1), (1, 1)):
            edge = np.array([along, along])
            edge[axis] = sign > 0
            rays = self.rays(edge * [[self.width], [self.height]])
            angle = np.nanmin([_WIDEST, *np.arctan2(sign * rays[axis], rays[2])])
            normal = np.array([0, 0, math.sin(angle)])
            normal[axis] = -sign * math.cos(angle)
            normals.append(normal)
        return np.array(normals)

    def _radial(self, squared: np.ndarray) -> np.ndarray:
        """Return the factor by which the lens stretches a radius, given its square."""
        d = (*self.d, *(0.0,) * 8)
        if self.distortion_model == "equidistant":
            return 1 + squared * (d[0] + squared * (d[1] + squared * (d[2] + squared * d[3])))
        factor = 1 + squared * (d[0] + squared * (d[1] + squared * d[4]))
        if any(d[5:]):
            factor /= 1 + squared * (d[5] + squared * (d[6] + squared * d[7]))
        return factor

    def _distort(self, ideal: np.ndarray) -> np.ndarray:
        """Bend points of the image plane, which are written as complex numbers x + iy."""
        squared = ideal.real**2 + ideal.imag**2
        bent = ideal * self._radial(squared)
        if self.distortion_model != "equidistant" and any(self.d[2:4]):
            p1, p2 = (*self.d, 0.0)[2:4]
            bent += 2 * complex(p2, p1) * squared + complex(p2, -p1) * ideal**2
        return bent

    @cached_property
    def _radii(self) -> tuple[np.ndarray, np.ndarray]:
        """Ideal radii and their bent ones, as far out as the polynomial does not fold back."""
        if self.distortion_model == "equidistant":
            ideal = np.linspace(0, 0.75 * np.pi, 2000)
        else:
            ideal = np.tan(np.linspace(0, _WIDEST, 2000))
        bent = ideal * self._radial(ideal**2)
        end = np.argmin(np.append(np.diff(bent) > 0, False)) + 1
        return ideal[:end], bent[:end]

    def _undistort(self, bent: np.ndarray) -> np.ndarray:
        """Invert the radial part by a table, and the small tangential part by iteration."""
        if not any(self.d):
            return bent
        ideal_radii, bent_radii = self._radii
        radial = bent
        for _ in range(20):
            radius = np.maximum(np.abs(radial), 1e-12)
            ideal = radial * (np.interp(radius, bent_radii, ideal_radii, right=np.nan) / radius)
            miss = bent - self._distort(ideal)
            if not np.any(np.abs(miss) > 1e-6):
                break
            radial = radial + miss
        return np.where(np.abs(miss) < 1e-4, ideal, np.nan)


def lens_from_info(info: Any, rectified: bool = False) -> Lens:
    """Return the lens of a ``CameraInfo``, with its binning and region of interest applied."""
    d = () if rectified else _numbers(info, "d")
    model = re.sub(r"[\s-]+", "_", info.distortion_model.strip().lower())
    model = _OTHER_NAMES.get(model, model)
    if rectified or (model not in _COEFFICIENTS and not any(d)):
        model = "plumb_bob"
    if model not in _COEFFICIENTS or any(d[_COEFFICIENTS[model] :]):
        raise _unusable(
            f"the distortion model '{model}' with {len(d)} coefficients is not supported; "
            f"{', '.join(_COEFFICIENTS)} are"
        )
    k = camera_matrix(info, rectified)
    roi = info.roi
    width, height = roi.width or info.width, roi.height or info.height
    if not (width and height):
        raise _unusable("its width or height is zero")
    across, down = max(info.binning_x, 1), max(info.binning_y, 1)
    k[:2, 2] -= (roi.x_offset, roi.y_offset)
    k /= [[across], [down], [1]]
    r = _numbers(info, "r") if rectified else ()
    size = (int(width // across), int(height // down))
    return _shared(Lens(*size, tuple(k.ravel().tolist()), d, model, r if any(r) else Lens.r))


def camera_matrix(info: Any, rectified: bool) -> np.ndarray:
    """Return the 3 x 3 matrix of the whole image. Where only one of K and P is set, it serves."""
    for name in "pk" if rectified else "kp":
        if hasattr(info, name) or hasattr(info, name.upper()):
            k = np.reshape(_numbers(info, name), (3, -1))[:, :3]
            if k[0, 0] > 0 and k[1, 1] > 0:
                return k
    raise _unusable("neither k nor p has a focal length, so the camera is not calibrated")


def cropped(lens: Lens, width: int, height: int) -> Lens:
    """Return the lens of the middle part of an image."""
    k = list(lens.k)
    k[2], k[5] = k[2] - (lens.width - width) / 2, k[5] - (lens.height - height) / 2
    return _shared(replace(lens, width=width, height=height, k=tuple(k)))


@lru_cache(maxsize=16)
def _shared(lens: Lens) -> Lens:
    """Return the first of equal lenses, whose tables are made: a camera repeats itself."""
    return lens


def _numbers(info: Any, name: str) -> tuple[float, ...]:
    """Return an array of the message, whose name ROS 1 writes as a capital."""
    values = tuple(map(float, getattr(info, name if hasattr(info, name) else name.upper())))
    if not all(map(math.isfinite, values)):
        raise _unusable(f"{name} is not finite")
    return values


def _unusable(cause: str) -> Refusal:
    return Refusal("bad_camera_info", f"a CameraInfo cannot be used: {cause}")
