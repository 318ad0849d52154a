"""Turn an executed notebook into the one that MyST-NB renders: figures, folds and a title."""

import base64
import re
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
from nbformat.v4 import new_markdown_cell, new_output

from wfdrlib._errors import UserError

_PICTURES = "outputs"  # the folder of the book for the figures that the notebooks drew


class Lesson:
    """A notebook on its way into the book, whose figures are saved among the `pages`."""

    def __init__(self, path: Path, pages: Path) -> None:
        self._name, self._pages = path.stem, pages
        self._figures = 0
        try:
            self._notebook = nbformat.read(path, as_version=4)
        except (ValueError, nbformat.ValidationError) as error:
            raise UserError(f"{path} cannot be read as a notebook") from error

    def prepared(self, *, note: str = "") -> nbformat.NotebookNode:
        """The notebook for the book, with `note` under its title."""
        for cell in self._notebook.cells:
            if cell.cell_type == "code":
                _label_fold(cell)
                cell.outputs = self._with_figures(cell.outputs)
            elif cell.cell_type == "markdown":
                _inline_attachments(cell)
        self._entitle(note)
        language = {"name": "python", "pygments_lexer": "ipython3"}
        return nbformat.v4.new_notebook(
            cells=self._notebook.cells,
            metadata={"language_info": language},
            nbformat_minor=self._notebook.nbformat_minor,
        )

    def _entitle(self, note: str) -> None:
        """Sphinx lists a page by its first heading, so a notebook without one gets its name."""
        cells = self._notebook.cells
        titled = [c for c in cells if c.cell_type == "markdown" and re.search("(?m)^# ", c.source)]
        if not titled:
            title = new_markdown_cell("# " + re.sub(r"([^\w\s]|_)", r"\\\1", self._name))
            if self._notebook.nbformat_minor < 5:  # cells had no identifiers then
                del title["id"]
            cells.insert(0, title)
        elif note:
            heading, _, rest = titled[0].source.partition("\n")
            titled[0].source = f"{heading}\n\n```{{note}}\n{note}\n```\n{rest}"

    def _with_figures(self, outputs: list[Any]) -> list[Any]:
        """Make one output of each picture of `Run.show`, its slider and its caption."""
        kept, waiting = [], list(outputs)
        while waiting:
            output = waiting.pop(0)
            marks = output.get("metadata", {}).get("wfdrlib", {})
            if "figure" in marks:
                slider = waiting.pop(0).data["text/html"] if _starts_with_slider(waiting) else ""
                markdown = self._figure(output, slider)
                kept.append(new_output("display_data", {"text/markdown": markdown}))
            elif "caption_of" not in marks:
                kept.append(output)
        return kept

    def _figure(self, output: Any, slider: str) -> str:
        self._figures += 1
        file = Path(_PICTURES, f"{self._name}-{self._figures}.png")
        (self._pages / _PICTURES).mkdir(parents=True, exist_ok=True)
        (self._pages / file).write_bytes(base64.b64decode(output.data["image/png"]))
        marks = output.metadata["wfdrlib"]
        caption = f"**Figure {self._figures}.** {marks['caption']}" if marks["caption"] else ""
        width = output.metadata["image/png"]["width"]
        return figure_markdown(quote(file.as_posix()), marks["alt"], caption, slider, width)


def figure_markdown(
    address: str, alt: str, caption: str, slider: str = "", width: int | None = None
) -> str:
    """A picture that a click enlarges. The blank lines make the caption Markdown again."""
    size = f'width="{width}"' if width else 'loading="lazy"'
    picture = f'<img src="{address}" alt="{escape(" ".join(alt.split()))}" {size}>'
    return (
        f'<figure class="drawn"><a href="{address}">{picture}</a>{slider}<figcaption>\n\n'
        f"{caption}\n\n</figcaption></figure>\n"
    )


def _starts_with_slider(outputs: list[Any]) -> bool:
    page = outputs[0].get("data", {}).get("text/html", "") if outputs else ""
    return page.startswith("<wfdr-slider")


def _label_fold(cell: Any) -> None:
    """A folded cell's first line is a comment that says what it does: that labels the fold."""
    tags = cell.metadata.get("tags", [])
    first_line = cell.source.partition("\n")[0]
    label = first_line.removeprefix("# ") if first_line.startswith("# ") else "Code"
    if "injected-parameters" in tags:
        tags, label = ["hide-input"], "The parameters of this run"
    prompts = dict.fromkeys(["code_prompt_show", "code_prompt_hide"], label)
    cell.metadata = nbformat.from_dict({"tags": tags, "mystnb": prompts})


def _inline_attachments(cell: Any) -> None:
    """MyST-NB does not know the pictures that were pasted into a cell."""
    for name, bundle in cell.pop("attachments", {}).items():
        for kind, data in bundle.items():
            address = f"data:{kind};base64,{''.join(data.split())}"
            for spelling in (name, quote(name)):
                cell.source = cell.source.replace(f"attachment:{spelling}", address)
