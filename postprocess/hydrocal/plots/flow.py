"""Pictures to judge a solve by: velocity, secondary flow, mesh and y+. Fields are rasterised."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, NullFormatter

from hydrocal.cfd.frame import Frame
from hydrocal.cfd.slices import Cut, Flow
from hydrocal.cfd.wall import Wall
from hydrocal.plots.casing import wall_in_plan
from hydrocal.plots.style import COLOURS, new_figure, plain

_SIDES = ("outer", "inner")
_PLAN = {"xlabel": "Towards angle 0 [m]", "ylabel": "Towards angle 90° [m]"}
_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
_LABEL = {"bbox": _BOX, "fontsize": "small", "ha": "center", "va": "center"}
# Without the palest yellow, on which white streamlines vanish.
_SPEEDS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))
_RASTER_BELOW = 2.5  # the z-order above fields and lines, and below the taps
_CLOSE_UP = 0.09  # half its width, over the section's


def plan_figure(flow: Flow) -> Figure:
    """The speed in the mid-plane with streamlines."""
    cut = flow.plan
    figure, axes = new_figure(size=(9, _height(cut.points, 7, 7.5)))
    x, y, own, smooth = cut.raster(800)
    _field(axes, cut, np.linalg.norm(own, axis=-1), "Speed [m/s]")
    _streamlines(axes, x, y, smooth, 1.5)
    _mark_taps(axes, cut.plane.to_local(flow.taps))
    axes.set(**_PLAN)
    return figure


def section_figure(flow: Flow) -> Figure:
    """The flow through the section at the taps, and that within it."""
    cut = flow.section.cut
    wide = _is_wide(cut.points)
    size = (9, 2 * _height(cut.points, 7, 4)) if wide else (11, _height(cut.points, 4, 6))
    figure, (through, within) = new_figure(*((2, 1) if wide else (1, 2)), size)
    x, y, own, smooth = cut.raster(500)
    downstream = own[..., 2] * np.sign(cut.mean_velocity[2])
    _field(through, cut, downstream, "Velocity [m/s]")
    if flow.section.through.min() < 0:
        through.contour(x, y, downstream, [0], colors="red", linewidths=1)
    speed = np.hypot(own[..., 0], own[..., 1])
    image = _field(within, cut, speed, "Speed [m/s]")
    # The outflow through a stay ring would take the whole scale.
    image.set_clim(
        0, np.nanpercentile(speed[:, x >= flow.section.at_taps.points[:, 0].min()], 99.8)
    )
    _streamlines(within, x, y, smooth, 1.3)
    for axes, title in (
        (through, "Main flow, through the section"),
        (within, "Secondary flow, within the section"),
    ):
        _mark_taps(axes, cut.plane.to_local(flow.taps))
        axes.set(title=title, **_section_labels(flow))
    return figure


def profile_figure(flow: Flow) -> Figure:
    """What stands for the section in a plane flow: each cell's velocity across the duct."""
    cut = flow.section.cut
    figure, axes = new_figure(size=(8, 4))
    cell = np.unique(cut.cells, return_inverse=True)[1]
    across, through, sideways = (
        np.bincount(cell, cut.areas * values) / np.bincount(cell, cut.areas)
        for values in (cut.centres[:, 0], flow.section.through, cut.velocity[:, 0])
    )
    order = np.argsort(across)
    axes.plot(across[order], through[order], ".-", label="through the section")
    axes.plot(across[order], sideways[order], ".-", label="within it")
    places = cut.plane.to_local(flow.taps)[:, 0]
    for place in places:
        axes.axvline(place, color="black", linestyle=":")
    axes.secondary_xaxis("top").set_xticks(places, [f"{side} tap" for side in _SIDES])
    axes.set(xlabel=_section_labels(flow)["xlabel"], ylabel="Velocity [m/s]")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def mesh_figure(flow: Flow) -> Figure:
    """The cells in the section, or in the plan of a plane flow, and close up at each tap."""
    cut = flow.plan if flow.is_plane else flow.section.cut
    taps, lines = cut.plane.to_local(flow.taps), cut.mesh_lines()
    width = np.ptp(flow.section.at_taps.points, axis=0).max()
    reach = (3 if flow.is_plane else 1) * _CLOSE_UP * width
    # A tap outside the plane has no cells in it.
    shown = [i for i in (0, 1) if flow.is_plane or abs(taps[i, 2]) < reach]
    figure, panels = new_figure(len(shown), 2, (10, 6), width_ratios=(2.2, 1), squeeze=False)
    whole = figure.add_subplot(panels[0, 0].get_gridspec()[:, 0])
    _lines(whole, lines, 0.4)
    _mark_taps(whole, taps)
    whole.set(**(_PLAN if flow.is_plane else _section_labels(flow)))
    for index, (unused, close) in zip(shown, panels, strict=True):
        unused.remove()
        low, high = taps[index, :2] - reach, taps[index, :2] + reach
        box = Rectangle(low, 2 * reach, 2 * reach, fill=False, color=COLOURS[1], zorder=3)
        whole.add_patch(box)
        _lines(close, lines[((lines.max(axis=1) > low) & (lines.min(axis=1) < high)).all(1)], 0.5)
        close.plot(*taps[index, :2], "o", color=COLOURS[1], markerfacecolor="none", zorder=3)
        close.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        close.set_title(f"At the {_SIDES[index]} tap", fontsize="medium")
        close.locator_params(nbins=4)
    return figure


def y_plus_figure(
    wall: Wall,
    y_plus: np.ndarray,
    frame: Frame,
    taps: np.ndarray,
    suited: tuple[float, float] | None,
) -> Figure:
    """y+ on the wall in plan, and how the wall's area is shared out, over a `suited` range."""
    low, high = np.percentile(y_plus[y_plus > 0], [0.5, 99.5]) * (0.9, 1.1)
    values, local = np.clip(y_plus, low, high), frame.to_local(taps)
    flat, shown = wall_in_plan(wall, values, frame, taps[1])
    if _is_wide(flat.reshape(-1, 2)):
        figure, (plan, shares) = new_figure(2, 1, (9, 5))
    else:
        size = (11, _height(flat.reshape(-1, 2), 5, 6))
        figure, (plan, shares) = new_figure(1, 2, size, width_ratios=(2, 1))
    edge_on = bool(np.average(np.abs(wall.normals @ frame.basis[2]), weights=wall.areas) < 0.05)
    faces = PolyCollection(
        flat,  # type: ignore[arg-type]
        array=shown,
        norm=LogNorm(low, high),
        edgecolors="face" if edge_on else "none",
        linewidths=4,
        antialiased=edge_on,
        rasterized=True,
    )
    plan.add_collection(faces)
    plan.autoscale()
    plan.set(aspect="equal", **_PLAN)
    _mark_taps(plan, local)
    bar = figure.colorbar(faces, ax=plan, label="y+", pad=0.02)
    shares.hist(values, np.geomspace(low, high, 50), weights=100 * wall.areas / wall.areas.sum())
    if suited:
        shares.axvspan(*suited, color=COLOURS[2], alpha=0.15, zorder=0)
    shares.set(xscale="log", xlabel="y+", ylabel="Wall area [%]")
    for axis in (bar.ax.yaxis, shares.xaxis):
        ratio = np.divide(*axis.get_view_interval()[::-1])
        steps = (1, 1.5, 2, 3, 5, 7) if ratio < 8 else (1, 2, 5) if ratio < 100 else (1,)
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    return figure


def notice_figure(text: str) -> Figure:
    """Stands in the files of a picture that could not be drawn."""
    figure = Figure(figsize=(8, 2))
    figure.text(0.5, 0.5, plain(textwrap.fill(text, 90)), ha="center", va="center")
    return figure


def _height(points: np.ndarray, width: float, most: float) -> float:
    """Of a panel [in] that shows the points to scale in this width, with room for its labels."""
    across, up = np.ptp(points, axis=0)
    return float(np.clip(width * up / across + 1, 2.6, most))


def _is_wide(points: np.ndarray) -> bool:
    across, up = np.ptp(points, axis=0)
    return bool(across > 1.8 * up)


def _section_labels(flow: Flow) -> dict[str, str]:
    if flow.section.angle_deg is None:
        return {"xlabel": "Across, from the outer tap [m]", "ylabel": "Up [m]"}
    return {"xlabel": "Radius [m]", "ylabel": "Height [m]"}


def _field(axes: Any, cut: Cut, values: np.ndarray, label: str) -> Any:
    (left, bottom), (right, top) = cut.points.min(axis=0), cut.points.max(axis=0)
    # A few cells at a sharp edge must not take the whole scale.
    low, high = np.nanpercentile(values, [0.2, 99.8])
    image = axes.imshow(
        values,
        _SPEEDS,
        origin="lower",
        extent=(left, right, bottom, top),
        vmin=min(low, 0),
        vmax=high,
    )
    axes.figure.set_layout_engine("compressed")  # keeps the bar as high as a picture to scale
    axes.figure.colorbar(image, ax=axes, label=label, extend="max", pad=0.02)
    # From the pixels: a cut through warped cells has hairline cracks, which are no walls.
    water = np.pad(np.isfinite(values), 1).astype(float)
    dx, dy = (right - left) / values.shape[1], (top - bottom) / values.shape[0]
    padded = (left - dx, right + dx, bottom - dy, top + dy)
    axes.contour(water, [0.5], origin="lower", extent=padded, colors="0.15", linewidths=0.7)
    axes.use_sticky_edges = False
    _to_scale(axes)
    return image


def _lines(axes: Any, lines: np.ndarray, width: float) -> None:
    # One broken line draws many times faster than a collection of segments.
    broken = np.pad(lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    axes.plot(*broken.T, color="0.15", linewidth=width)
    _to_scale(axes)


def _to_scale(axes: Any) -> None:
    axes.set_rasterization_zorder(_RASTER_BELOW)
    axes.set_aspect("equal")
    axes.grid(False)


def _streamlines(
    axes: Any, x: np.ndarray, y: np.ndarray, field: np.ndarray, density: float
) -> None:
    u, v = np.ma.masked_invalid(field[..., 0]), np.ma.masked_invalid(field[..., 1])
    spans = np.array([np.ptp(x), np.ptp(y)])
    densities = tuple(density * np.maximum(spans / spans.max(), 0.4))
    axes.streamplot(x, y, u, v, density=densities, color="white", linewidth=0.6, arrowsize=0.7)
    axes.autoscale()


def _mark_taps(axes: Any, taps: np.ndarray) -> None:
    axes.plot(*taps.T[:2], "o", color="black", markerfacecolor="white", zorder=4, clip_on=False)
    middle = axes.dataLim.get_points().mean(axis=0)
    for side, tap in zip(_SIDES, taps[:, :2], strict=True):
        shift = np.where(tap < middle, 1, -1) * (19, 10)  # towards the middle, to stay inside
        axes.annotate(side, tap, shift, textcoords="offset points", **_LABEL)
