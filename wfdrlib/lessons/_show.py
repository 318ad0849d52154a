"""Show what a run does not save: a solution's figure, and the shipped paper-scale results."""

import io
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from wfdrlib._files import bundled
from wfdrlib.experiments import Run

_SHIPPED_DPI = 110  # at which `Run.show` saves
_SHIPPED = "The same at the paper's scale and settings, from the run that ships with wfdrlib:"


def show(figure: Figure, *, alt: str) -> None:
    """Show a figure in a notebook, and save no file. `alt` describes it to those who cannot see."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=figure.dpi, metadata={"Software": None})
    plt.close(figure)
    _display_picture(picture.getvalue(), alt, figure.dpi)


def show_shipped(run: Run, name: str, *, rows: Callable[[pd.DataFrame], Any] | None = None) -> None:
    """Show the paper-scale figure of that name, for a point that a quick run cannot settle.

    With `rows`, show instead what that function selects from the paper-scale table of that name.
    """
    from IPython.display import display

    path = bundled("figures") / f"{run.name}-{name}.{'csv' if rows else 'png'}"
    if run.scale == "paper":
        print("This run is itself at the paper's scale.")
    elif not path.is_file():
        print(f"wfdrlib ships no paper-scale result named {path.name}.")
    elif rows:
        print(_SHIPPED)
        display(rows(pd.read_csv(path)))
    else:
        print(_SHIPPED)
        _display_picture(path.read_bytes(), "The figure above, with more replicates.", _SHIPPED_DPI)


def _display_picture(png: bytes, alt: str, dpi: float) -> None:
    """Display it as wide as a figure of its size is in the notebook."""
    from IPython.display import Image, display

    inches = plt.imread(io.BytesIO(png)).shape[1] / dpi
    display(Image(png, alt=alt, width=round(inches * plt.rcParams["figure.dpi"])))
