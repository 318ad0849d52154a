"""All the frames of a slider, computed and put on common axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wfdrlib.plots._sliders._axis import FixedAxis
from wfdrlib.plots._sliders._panel import Kind, Mark, Panel

FrameFunction = Callable[[Any], tuple[Panel | Sequence[Panel], str]]


class Frame(NamedTuple):
    setting: str  # such as "level α = 0.1"
    panels: list[Panel]
    sentence: str


class PanelAxes(NamedTuple):
    """What all the frames share of one panel."""

    title: str
    x: FixedAxis
    y: FixedAxis

    def place(self, mark: Mark) -> Mark:
        """The mark in shares of the two axes, less the dots that fall outside them."""
        x, y = self.x.share(mark.x), self.y.share(mark.y)
        if mark.kind in ("points", "hollow"):
            inside = (x >= 0) & (x <= 1) & (y >= 0) & (y <= 1)
            x, y = x[inside], y[inside]
        return mark._replace(x=x, y=y)


@dataclass(frozen=True)
class Film:
    """The frames in order. `start` is the position of the one that is shown first."""

    label: str
    frames: list[Frame]
    start: int

    def panel_axes(self) -> list[PanelAxes]:
        by_panel = zip(*(frame.panels for frame in self.frames), strict=True)
        return [_panel_axes(versions[self.start], versions) for versions in by_panel]

    def legend(self) -> list[tuple[Kind, str, str]]:
        """The kind, colour and label of each labelled mark, in any frame."""
        panels = (panel for frame in self.frames for panel in frame.panels)
        marks = (mark for panel in panels for mark in panel.marks if mark.label)
        return list({mark.label: (mark.kind, mark.colour, mark.label) for mark in marks}.values())


def compute(frame: FrameFunction, values: list[Any], label: str) -> list[Frame]:
    """Call `frame` at each value."""
    frames = []
    for value in values:
        match frame(value):
            case (Panel() as panel, str(sentence)):
                panels = [panel]
            case ([Panel(), *_] as several, str(sentence)):
                panels = list(several)
            case _:
                raise TypeError("frame must return a Panel, or a list of them, and a sentence")
        frames.append(Frame(f"{label} = {_shown(value)}", panels, sentence))
    if len({len(each.panels) for each in frames}) > 1:
        raise ValueError("frame must return the same number of panels at every value")
    return frames


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 12) + 0.0:.3g}"


def _panel_axes(first: Panel, versions: Sequence[Panel]) -> PanelAxes:
    marks = [mark for panel in versions for mark in panel.marks]
    xs = np.concatenate([[], *(mark.x for mark in marks)])
    ys = np.concatenate([[], *(mark.y for mark in marks)])
    return PanelAxes(
        first.title,
        FixedAxis.covering(first.xlabel, xs, first.xlim, log=first.logx, names=first.xticks),
        FixedAxis.covering(first.ylabel, ys, first.ylim, log=first.logy),
    )
