"""The first frame as a picture, for wherever scripts do not run."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wfdrlib.plots._curves import legend_below
from wfdrlib.plots._sliders._frames import Film, PanelAxes
from wfdrlib.plots._sliders._panel import Mark
from wfdrlib.plots._style import literal

_LINES: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": "--"},
    "dotted": {"linestyle": ":"},
    "points": {"linestyle": "", "marker": "o", "clip_on": False},
    "hollow": {"linestyle": "", "marker": "o", "clip_on": False, "markerfacecolor": "white"},
}
_OPACITY = {"bars": 0.8, "band": 0.2}
_LETTERS_PER_INCH = 13


def draw_still(figure: Figure, film: Film) -> None:
    frame, panel_axes = film.frames[film.start], film.panel_axes()
    figure.set_size_inches(min(3.6 + 2.8 * len(panel_axes), 10), 3.9)
    handles = {}
    axes = figure.subplots(1, len(panel_axes), squeeze=False)[0]
    for ax, shared, panel in zip(axes, panel_axes, frame.panels, strict=True):
        for mark in panel.marks:
            handles[literal(mark.label)] = _draw(ax, shared.place(mark))
        _set_axes(ax, shared)
    handles.pop("", None)
    width = round(_LETTERS_PER_INCH * figure.get_figwidth())
    heading = textwrap.wrap(f"At {frame.setting}: {frame.sentence}", width)
    figure.suptitle("\n".join(map(literal, heading)), fontsize="medium")
    legend_below(figure, handles, columns=2 + len(panel_axes))


def _draw(ax: Axes, mark: Mark) -> Artist:
    if mark.kind in _LINES:
        return ax.plot(mark.x, mark.y, color=mark.colour, **_LINES[mark.kind])[0]
    # matplotlib starts a new polygon after a NaN, and needs a vertex even for an empty one.
    x, y = np.append(mark.x, np.nan), np.append(mark.y, np.nan)
    return ax.fill(x, y, color=mark.colour, alpha=_OPACITY[mark.kind], linewidth=0)[0]


def _set_axes(ax: Axes, shared: PanelAxes) -> None:
    """Marks come as shares of the axes, so both run from 0 to 1 and only the ticks tell more."""
    for drawn, axis in ((ax.xaxis, shared.x), (ax.yaxis, shared.y)):
        ticks = axis.ticks()
        drawn.set_ticks([share for share, _ in ticks], [literal(name) for _, name in ticks])
        drawn.set_label_text(literal(axis.label))
    ax.set(xlim=(0, 1), ylim=(0, 1), title=literal(shared.title))
