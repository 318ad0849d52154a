"""All the frames as one piece of HTML, which `slider.js` brings to life."""

import html
import json
from collections.abc import Hashable
from importlib.resources import files
from typing import Any

import numpy as np

from wfdrlib._checks import Floats
from wfdrlib.plots._sliders._frames import Film, PanelAxes
from wfdrlib.plots._sliders._panel import Mark

# Steps along an axis. Whole steps are short to write, finer than a pixel, and too coarse to
# show the last digits of floating point, which differ between machines and would trouble nbval.
STEPS = 1000
_WITHOUT_SCRIPTS = (
    "This picture has a slider in the book, and in JupyterLab once you run or trust the notebook."
)


class Controls:
    """Jupyter shows this as the slider. It hides the still picture that comes just before it."""

    def __init__(self, film: Film) -> None:
        self._film = film

    def __repr__(self) -> str:
        frames = self._film.frames
        return f"<Slider of {len(frames)} frames, from {frames[0].setting} to {frames[-1].setting}>"

    def _repr_html_(self) -> str:
        # In an attribute, the data are dropped with it by a viewer that removes what it distrusts.
        text = json.dumps(_described(self._film), ensure_ascii=False, separators=(",", ":"))
        data = html.escape(text, quote=False).replace("'", "&#39;")
        source = files(__package__).joinpath("slider.js").read_text(encoding="utf-8")
        lines = (line.strip() for line in source.splitlines())
        script = " ".join(line for line in lines if not line.startswith("//"))
        return (
            f"<wfdr-slider data-film='{data}'><small>{_WITHOUT_SCRIPTS}</small></wfdr-slider>"
            f"<script>{script}</script>"
        )


def _described(film: Film) -> dict[str, Any]:
    """The film for JSON. Frames refer to looks and vectors by number, so each is stored once."""
    panel_axes = film.panel_axes()
    looks: dict[Hashable, int] = {}
    vectors: dict[Hashable, int] = {}

    def numbers(mark: Mark) -> list[int]:
        look = looks.setdefault((mark.kind, mark.colour), len(looks))
        return [look, *(vectors.setdefault(_steps(v), len(vectors)) for v in (mark.x, mark.y))]

    frames = [
        {
            "setting": frame.setting,
            "sentence": frame.sentence,
            "marks": [
                [numbers(shared.place(mark)) for mark in panel.marks]
                for shared, panel in zip(panel_axes, frame.panels, strict=True)
            ],
        }
        for frame in film.frames
    ]
    return {
        "label": film.label,
        "start": film.start,
        "steps": STEPS,
        "panels": [_axes(shared) for shared in panel_axes],
        "legend": film.legend(),
        "frames": frames,
        "looks": list(looks),
        "vectors": list(vectors),
    }


def _steps(shares: Floats) -> tuple[int | None, ...]:
    # Round numbers often fall on a half step. Rounding twice settles these alike everywhere.
    steps = (STEPS * shares).round(4).round()
    return tuple(None if np.isnan(step) else int(step) for step in steps)


def _axes(shared: PanelAxes) -> dict[str, Any]:
    return {
        "title": shared.title,
        "x": {"label": shared.x.label, "ticks": shared.x.ticks()},
        "y": {"label": shared.y.label, "ticks": shared.y.ticks()},
    }
