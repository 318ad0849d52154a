"""Render a figure, and show it in a notebook with its caption and alternative text."""

import io
import sys
from base64 import b64encode
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")

_DPI = 110
_PRINT_DPI = 300  # for what a PDF or an SVG holds as pixels
# With no date and no random names, one figure always makes the same file.
_METADATA = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_FOR_JOURNALS: Any = {"pdf.fonttype": 42, "svg.hashsalt": "wfdrlib"}  # 42 embeds TrueType fonts


def rendered(figure: "Figure", form: str) -> bytes:
    import matplotlib as mpl

    file, dpi = io.BytesIO(), _DPI if form == "png" else _PRINT_DPI
    with mpl.rc_context(_FOR_JOURNALS):
        figure.savefig(file, format=form, dpi=dpi, metadata=_METADATA[form])
    return file.getvalue()


def show(figure: "Figure", png: bytes, about: dict[str, str]) -> None:
    """The book finds `about` in the output's metadata: the figure's name, caption and so on."""
    import matplotlib.pyplot as plt

    if "ipykernel" not in sys.modules or "inline" not in plt.get_backend():
        plt.show()
        return
    from IPython.display import display

    plt.close(figure)  # the notebook shows the PNG, since drawing it again would take as long
    picture = {"image/png": b64encode(png).decode(), "text/plain": repr(figure)}
    size = {"alt": about["alt"], "width": round(figure.get_figwidth() * figure.dpi)}
    display(picture, metadata={"image/png": size, "wfdrlib": about}, raw=True)
    if hasattr(figure, "controls"):  # a slider, which takes the place of the still picture
        display(figure.controls)
    if about["caption"]:
        below = {"wfdrlib": {"caption_of": about["figure"]}}
        display({"text/markdown": about["caption"]}, metadata=below, raw=True)
