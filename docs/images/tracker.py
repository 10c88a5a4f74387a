"""Draw tracker.png, beside this file: the default tracker at work on two scenarios."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from crowd_tracker import Crowd, Tracker
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.tracking.geometry import corners

PAGE, GROUND, INK, QUIET = "#0e131a", "#18202b", "#e8edf4", "#8794a5"
COLOURS = ("#5aa2ff", "#ff9350", "#35cf9b", "#cf8bf0")
ARROW_SECONDS = 6


def draw_crowd(axes: Axes, crowd: Crowd) -> None:
    colour = COLOURS[(crowd.id - 1) % len(COLOURS)]
    outline = corners(crowd.x, crowd.y, crowd.a, crowd.b, crowd.yaw)
    axes.fill(*outline.T, facecolor=colour + "28", edgecolor=colour, linewidth=1.6)
    step = ARROW_SECONDS * np.array([crowd.vx, crowd.vy])
    axes.arrow(crowd.x, crowd.y, *step, width=0.3, head_width=1.5, color=colour, lw=0, zorder=3)
    label = f"#{crowd.id} · {crowd.count:.0f} people"
    box = {"boxstyle": "round,pad=0.3", "facecolor": colour, "linewidth": 0}
    place = crowd.x, outline[:, 1].max() + 2.5
    axes.text(*place, label, bbox=box, color=PAGE, ha="center", size=7.5, weight="bold")


def draw_instants(
    axes: Axes, title: str, settings: SimulatorSettings, times: tuple[float, ...]
) -> None:
    scenario, tracker = make_scenario(settings), Tracker()
    for scene in scenario:
        estimate = tracker.step(scene.frame)
        if scene.frame.time in times:
            axes.plot(*scene.frame.points.T, ".", color=INK, markersize=3.4, markeredgewidth=0)
            for crowd in estimate.crowds:
                draw_crowd(axes, crowd)
    for wall in scenario.walls:
        axes.plot(*wall.T, color=QUIET, linewidth=1.6, solid_capstyle="round", zorder=0)
    axes.set(facecolor=GROUND, aspect="equal", xticks=[], yticks=[])
    axes.set_title(title, loc="left", color=INK, size=9.5)


def main() -> None:
    figure = Figure(figsize=(9, 4.6), facecolor=PAGE)
    square, street = (
        figure.add_axes((0.01, 0.08, 0.485, 0.84)),
        figure.add_axes((0.505, 0.08, 0.485, 0.84)),
    )
    crowds = SimulatorSettings(scenario="crowds", duration=41)
    draw_instants(square, "Four simulated crowds among false alarms", crowds, (40,))
    square.set(xlim=(-52, 40), ylim=(-31, 50.4))
    corridor = SimulatorSettings(scenario="social_force", duration=76, clutter_density=0.01)
    draw_instants(street, "One crowd and its stragglers at a bottleneck", corridor, (75,))
    street.set(xlim=(142, 198), ylim=(75.2, 124.8))
    keys = [
        Line2D([], [], marker=".", linestyle="", color=INK, label="detections in one frame"),
        Line2D([], [], color=COLOURS[0], label="estimated rectangle and velocity"),
        Line2D([], [], color=QUIET, label="walls, unknown to the tracker"),
    ]
    figure.legend(
        handles=keys, loc="lower center", ncol=3, frameon=False, labelcolor=INK, fontsize=8.5
    )
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=150)


if __name__ == "__main__":
    main()
