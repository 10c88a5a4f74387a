"""A camera and an Earth that share no code with the product's."""

import math
from pathlib import Path

import numpy as np
import pytest

from crowd_tracker.cli import main

SIZE, HFOV = (1920, 1080), 75


class World:
    """Metres east and north of a place, by the ellipsoid's radii of curvature there."""

    def __init__(self, latitude, longitude):
        self.origin = np.array([latitude, longitude])
        flat = 1 - 0.00669438 * math.sin(math.radians(latitude)) ** 2
        radii = 6335439.3 / flat**1.5, 6378137 / flat**0.5 * math.cos(math.radians(latitude))
        self.per_degree = np.radians(radii)

    def metres(self, latitude, longitude):
        north, east = ((latitude, longitude) - self.origin + 180) % 360 - 180
        return np.array([east, north]) * self.per_degree[::-1]

    def degrees(self, east, north):
        return (self.origin + (north, east) / self.per_degree + 180) % 360 - 180

    @staticmethod
    def axes(yaw, pitch, roll):
        """Return the camera's forward, right and down, in east, north and up."""
        yaw, pitch, roll = np.radians([yaw, pitch, roll])
        forward = np.array(
            [np.sin(yaw) * np.cos(pitch), np.cos(yaw) * np.cos(pitch), np.sin(pitch)]
        )
        right = np.array([np.cos(yaw), -np.sin(yaw), 0])
        down = np.cross(forward, right)
        cos, sin = np.cos(roll), np.sin(roll)
        return np.array([forward, cos * right + sin * down, cos * down - sin * right])

    def boxes(self, people, position, angles):
        """Return left, top, width and height around each upright body that is wholly in view."""
        turns, heights = np.meshgrid(np.linspace(0, 2 * np.pi, 13), np.linspace(0, np.pi, 13))
        ring = 0.23 * np.sin(heights)
        body = np.stack([ring * np.cos(turns), ring * np.sin(turns), 0.85 - 0.85 * np.cos(heights)])
        points = np.insert(people, 2, 0, axis=1)[:, None] + body.reshape(3, -1).T - position
        seen = points @ self.axes(*angles).T
        focal = SIZE[0] / 2 / math.tan(math.radians(HFOV / 2))
        pixels = focal * seen[..., 1:] / seen[..., :1] + np.divide(SIZE, 2)
        low, high = pixels.min(axis=1), pixels.max(axis=1)
        inside = (seen[..., 0] > 0).all(axis=1) & ((low > 2) & (high + 2 < SIZE)).all(axis=1)
        return np.hstack([low, high - low])[inside]

    @staticmethod
    def crowd(east, north):
        return np.array(
            [(east + i, north + j) for i in np.arange(5) - 2 for j in np.arange(4) - 1.5]
        )

    @staticmethod
    def mot(frames, tail="0.9,-1,-1,-1"):
        """Return MOT text for the boxes of frame 1, 2 and so on."""
        return "".join(
            f"{frame},-1,{','.join(f'{value:.2f}' for value in box)},{tail}\n"
            for frame, boxes in enumerate(frames, 1)
            for box in boxes
        )


@pytest.fixture
def world():
    return World


@pytest.fixture
def track(tmp_path, monkeypatch, capsys):
    """Run the command on a video's boxes, and return its rows and what it said."""
    monkeypatch.chdir(tmp_path)

    def track(arguments, camera=f"--image-size {SIZE[0]}x{SIZE[1]} --hfov {HFOV}", status=0):
        code = main(["track", *arguments.split(), *camera.split(), "--output", "out.csv"])
        said = capsys.readouterr().err
        assert code == status, said
        if status:
            return said
        return np.atleast_1d(np.genfromtxt(Path("out.csv"), delimiter=",", names=True)), said

    return track
