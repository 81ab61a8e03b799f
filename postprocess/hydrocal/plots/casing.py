"""The casing seen along the shaft: wall pressure, taps and the tap advisor's sweep."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from hydrocal.cfd.frame import Frame
from hydrocal.cfd.wall import Wall
from hydrocal.plots.style import COLOURS, new_figure, plain
from hydrocal.readers.solution import Solution

_LABEL = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
_CURVES = {
    "h [Pa]": "h [Pa]",
    "misplacement [%/cm]": "Change of h\n[% per cm]",
    "flow_angle [deg]": "Flow angle\nto the wall [°]",
    "unknowns [%]": "Error of Q from\nthe unknowns [%]",
}
Taps = Mapping[str, tuple[np.ndarray, np.ndarray]]


def wall_figure(solution: Solution, frame: Frame, taps: Taps) -> Figure:
    """The wall in plan, and the section through the first pair of taps."""
    figure, (plan, section) = new_figure(1, 2, (10, 5.6), width_ratios=(3, 2))
    outer, inner = next(iter(taps.values()))
    colours = _draw_wall(plan, solution, frame, taps)
    figure.colorbar(
        colours,
        ax=plan,
        label="Wall pressure less that at the outer tap [Pa]",
        extend="both",
        shrink=0.8,
    )
    for name, pair in taps.items():
        _mark(plan, frame.to_local(np.array(pair))[:, :2], plain(name))
    angle = float(frame.to_polar(outer)[0])
    normal = frame.from_polar(angle + 90, 1, 0) - frame.origin
    cut = solution.wall.surface.slice(normal, frame.origin + 1e-6 * normal)
    if cut.n_lines:
        ends = cut.points[cut.lines.reshape(-1, 3)[:, 1:]]
        radial = (ends - frame.origin) @ (frame.from_polar(angle, 1, 0) - frame.origin)
        lines = np.stack([radial, frame.to_local(ends)[..., 2]], axis=-1)[radial.min(axis=1) > 0]
        section.add_collection(LineCollection(list(lines), colors="0.2"))
    _mark(section, np.column_stack(frame.to_polar(np.array([outer, inner]))[1:]), "outer")
    section.set(xlabel="Radius [m]", ylabel="Height [m]", title=f"Meshed wall at {angle:.1f}°")
    section.margins(0.25)
    section.set_aspect("equal", "datalim")
    return figure


def advisor_figure(
    solution: Solution,
    frame: Frame,
    taps: Taps,
    sweep: pd.DataFrame,
    best: pd.DataFrame,
    outflow: pd.DataFrame,
) -> Figure:
    columns = {column: label for column, label in _CURVES.items() if column in sweep}
    rows = len(columns) + 1
    figure, panels = new_figure(rows, 2, (11, 1.7 * rows + 0.7), width_ratios=(1.1, 1))
    curves, plan = panels[:, 1], figure.add_subplot(panels[0, 0].get_gridspec()[:, 0])
    for unused in panels[:, 0]:
        unused.remove()
    _draw_wall(plan, solution, frame, taps)
    (pair,) = taps.values()
    _mark(plan, frame.to_local(np.array(pair))[:, :2], "")
    for _, row in best.iterrows():
        points = [[row[f"{side}_{axis} [m]"] for axis in "xyz"] for side in ("outer", "inner")]
        _mark(plan, frame.to_local(points)[:, :2], f"{row['rank']}", COLOURS[1])
    for axes, (column, label) in zip(curves, columns.items(), strict=False):
        axes.plot(sweep["angle [deg]"], sweep[column])
        axes.plot(best["angle [deg]"], best[column], "o", color=COLOURS[1])
        axes.axvline(float(frame.to_polar(pair[1])[0]), color="black", linestyle=":")
        axes.set_ylabel(label)
    if np.ptp(np.log10(sweep["misplacement [%/cm]"].clip(1e-3))) > 1.3:  # where h passes zero
        curves[1].set_yscale("log")
    curves[-1].plot(outflow["angle [deg]"], outflow["outflow [%]"], ".-")
    curves[-1].set(ylabel="Stay ring outflow\n[% of mean]", xlabel="Angle [°]", xlim=(0, 360))
    return figure


def wall_in_plan(
    wall: Wall, values: np.ndarray, frame: Frame, inner_tap: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Triangles and their values, seen from the inner tap's side, with the nearest last."""
    surface = wall.surface.copy(deep=False)
    surface.clear_data()
    surface.cell_data["shown"] = values
    triangles = surface.triangulate()
    corners = frame.to_local(triangles.points)[triangles.regular_faces]
    side = -1 if frame.to_local(inner_tap)[2] < -1e-3 * surface.length else 1
    order = np.argsort(side * corners[..., 2].mean(axis=1))
    return corners[order, :, :2], triangles.cell_data["shown"][order]


def _draw_wall(axes: Any, solution: Solution, frame: Frame, taps: Taps) -> PolyCollection:
    wall = solution.wall
    outer, inner = next(iter(taps.values()))
    datum = wall.stencil(outer).of(solution.pressure)
    h = abs(datum - wall.stencil(inner).of(solution.pressure))
    corners, shown = wall_in_plan(wall, solution.pressure - datum, frame, inner)
    colours = PolyCollection(
        corners,  # type: ignore[arg-type]
        array=shown,
        cmap="viridis",
        clim=(-1.6 * h, 0.3 * h),
        edgecolors="face",
        linewidths=0.3 if np.abs(wall.normals @ frame.basis[2]).max() > 0.1 else 4,
        rasterized=True,
    )
    axes.add_collection(colours)
    axes.set(xlabel="Towards angle 0 [m]", ylabel="Towards angle 90° [m]", aspect="equal")
    axes.autoscale()
    return colours


def _mark(axes: Any, points: np.ndarray, label: str, colour: str = "black") -> None:
    axes.plot(
        *points.T, "o", color=colour, markerfacecolor="white", markeredgewidth=1.6, markersize=6
    )
    axes.annotate(
        label, points[0], (4, 7), textcoords="offset points", bbox=_LABEL, fontsize="small"
    )
