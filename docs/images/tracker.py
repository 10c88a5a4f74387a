"""Draw tracker.png, beside this file: the default tracker on a crowd that packs at a gap."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from crowd_tracker import Crowd, Estimate, Tracker
from crowd_tracker.messages.markers import COLOURS, foremost
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.scene import Scene
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.tracking.geometry import corners

PAGE, GROUND, INK, QUIET = "#0e131a", "#18202b", "#e8edf4", "#8794a5"
HEAT = ScalarMappable(
    Normalize(0, 6),
    LinearSegmentedColormap.from_list(
        "heat", [GROUND, "#27457a", "#6b3f9c", "#b93a78", "#ee5a35", "#ffa531", "#ffe98a"]
    ),
)
SECONDS = (7, 22)
ARROW_SECONDS = 3
XLIM, YLIM = (95, 134), (91.5, 109.5)  # m


def draw_crowd(axes: Axes, crowd: Crowd) -> None:
    colour = COLOURS[crowd.level][:3]
    rectangle = corners(crowd.x, crowd.y, crowd.a, crowd.b, crowd.yaw)
    axes.fill(*rectangle.T, fill=False, edgecolor=colour, linewidth=1.6)
    step = ARROW_SECONDS * np.array([crowd.flow_x, crowd.flow_y])
    axes.arrow(crowd.x, crowd.y, *step, width=0.14, head_width=0.7, color=INK, lw=0, zorder=3)
    axes.plot(crowd.peak_x, crowd.peak_y, "D", color=colour, markeredgecolor=INK, zorder=4)


def label_crowd(axes: Axes, crowd: Crowd, above: bool) -> None:
    label = (
        f"{crowd.count:.0f} people · {crowd.speed:.1f} m/s · "
        f"peak {crowd.peak_density:.1f} per m² · {crowd.level}"
    )
    box = {"boxstyle": "round,pad=0.35", "facecolor": COLOURS[crowd.level][:3], "linewidth": 0}
    place, side = ((0.025, 0.925), "left") if above else ((0.975, 0.075), "right")
    look = {"color": PAGE, "size": 8.5, "weight": "bold", "va": "center", "ha": side}
    axes.text(*place, label, bbox=box, transform=axes.transAxes, **look)


def draw_instant(axes: Axes, scene: Scene, estimate: Estimate, walls: np.ndarray) -> None:
    if density := estimate.density_map():
        x, y, cell, values = density
        extent = x, x + cell * values.shape[1], y, y + cell * values.shape[0]
        look = {"cmap": HEAT.cmap, "norm": HEAT.norm, "interpolation": "bicubic"}
        axes.imshow(values, origin="lower", extent=extent, **look)
    for wall in walls:
        axes.plot(*wall.T, color=QUIET, linewidth=2, solid_capstyle="round")
    axes.plot(*scene.frame.points.T, ".", color=INK, markersize=3.4, markeredgewidth=0)
    for rank, crowd in enumerate(foremost(estimate.crowds)):
        draw_crowd(axes, crowd)
        if rank < 2:
            label_crowd(axes, crowd, above=rank == 0)
    axes.set(facecolor=GROUND, aspect="equal", xlim=XLIM, ylim=YLIM, xticks=[], yticks=[])


def main() -> None:
    figure = Figure(figsize=(9, 2.8), facecolor=PAGE)
    titles = ("A simulated crowd walks towards a gap", "{} s later, it is packed against it")
    panels = dict(zip(SECONDS, zip((0.01, 0.505), titles, strict=True), strict=True))
    scenario = make_scenario(SimulatorSettings(scenario="bottleneck", duration=SECONDS[1] + 1))
    tracker = Tracker()
    for scene in scenario:
        estimate = tracker.step(scene.frame)
        if scene.frame.time in panels:
            left, title = panels[scene.frame.time]
            axes = figure.add_axes((left, 0.16, 0.485, 0.73))
            axes.set_title(title.format(SECONDS[1] - SECONDS[0]), loc="left", color=INK, size=9.5)
            draw_instant(axes, scene, estimate, scenario.walls)
    scale = figure.colorbar(HEAT, figure.add_axes((0.8, 0.08, 0.18, 0.04)), location="bottom")
    scale.ax.tick_params(colors=INK, labelsize=7.5, length=0)
    figure.text(0.79, 0.08, "people per m²", color=INK, size=8.5, ha="right")
    keys = [
        Line2D([], [], marker=".", linestyle="", color=INK, label="detections"),
        Line2D([], [], marker="D", linestyle="", color=INK, markersize=5, label="densest spot"),
        Line2D([], [], marker=">", color=INK, markersize=5, label="flow"),
        Line2D([], [], color=QUIET, label="walls, unknown to the tracker"),
    ]
    look = {"frameon": False, "labelcolor": INK, "fontsize": 8.5, "columnspacing": 1.2}
    figure.legend(handles=keys, loc="center left", bbox_to_anchor=(0, 0.095), ncol=4, **look)
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=150)


if __name__ == "__main__":
    main()
