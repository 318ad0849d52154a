"""One plot style, and the figures that notebooks and reports share."""

from wfdrlib.plots._curves import curves, legend, panels
from wfdrlib.plots._diagnostics import (
    contributions,
    decision_boundary,
    discoveries_by_level,
    pvalue_histograms,
    weights_by_fold,
)
from wfdrlib.plots._sliders import Panel, slider
from wfdrlib.plots._style import COLOURS, method_label, method_style, method_styles, use_style
from wfdrlib.plots._style import STYLE as STYLE

__all__ = [
    "COLOURS",
    "Panel",
    "contributions",
    "curves",
    "decision_boundary",
    "discoveries_by_level",
    "legend",
    "method_label",
    "method_style",
    "method_styles",
    "panels",
    "pvalue_histograms",
    "slider",
    "use_style",
    "weights_by_fold",
]
