"""Figures as data addresses, for a page that fetches nothing."""

import base64
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wfdrlib.plots import STYLE

_SIZE = (5.2, 3.6)
_SHORT_LEGEND = 30  # characters that fit in one line


@contextmanager
def style() -> Iterator[None]:
    """Text stays text, for the browser's fonts cover more scripts than matplotlib's."""
    with mpl.rc_context(
        {**STYLE, "svg.fonttype": "none", "svg.hashsalt": "wfdr", "text.usetex": False}
    ):
        yield


def drawn(plot: Callable[..., Axes], *arguments: Any, **keywords: Any) -> str:
    """One of `wfdrlib.plots`, with its legend moved below: a phone has no room beside."""
    figure = Figure(figsize=_SIZE, layout="constrained")
    if legend := plot(*arguments, **keywords, ax=figure.subplots()).get_legend():
        labels = [text.get_text() for text in legend.get_texts()]
        place: dict[str, Any] = {
            "loc": "outside lower center",
            "ncols": 5 if len("".join(labels)) <= _SHORT_LEGEND else 2,
        }
        handles = list(filter(None, legend.legend_handles))
        figure.legend(handles, labels, title=legend.get_title().get_text(), **place)
        legend.remove()
    return address(figure)


def address(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    plt.close(figure)
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
