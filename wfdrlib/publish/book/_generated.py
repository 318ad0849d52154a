"""The pages that no one writes by hand: the front page, the gallery and the docstrings' pages."""

import pkgutil
from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path

import nbformat

from wfdrlib import experiments
from wfdrlib.publish.book._lessons import figure_markdown

_WELCOME = """\
# Weighted false discovery rate control

When thousands of hypotheses are tested at once, some are more promising than others, and often
we can tell which before we see their p-values. This book shows how to use that knowledge to find
more while the false discovery rate (FDR) stays under control, and where the methods fail.

- **To learn the subject,** read the lessons from [the first](notebooks/00_start_here.ipynb).
  They need a first course in statistics and a little Python. Each is a notebook:
  `wfdr notebooks my-copies` gives you copies to run and change.
- **To re-run a paper,** with other settings or with your own procedure, see
  [how to extend the experiments](docs/extending.md), and [what replicates](docs/replication.md).
- **To analyse your own p-values,** start with [which procedure to use](docs/choosing.md), or go
  straight to [`wfdr adjust`](docs/adjust.md).
"""

_GALLERY = """\
# Figures at the papers' scale

A lesson runs at the quick scale unless you ask otherwise. These are its figures with the papers'
grids and replicate counts, from the run of `wfdr reproduce --scale paper` that ships with wfdrlib.
"""


def front_page(contents: Mapping[str, list[str]]) -> str:
    """A welcome, and the contents: the names of the pages under each caption."""
    parts = [_WELCOME]
    for caption, pages in contents.items():
        if pages:
            options = [f":caption: {caption}", ":maxdepth: 1", ""]
            parts.append("\n".join(["```{toctree}", *options, *pages, "```"]))
    return "\n\n".join(parts)


def public_modules() -> list[str]:
    """The modules whose `__all__` is promised. The procedures all stand in the first."""
    papers = [info.name for info in pkgutil.iter_modules(experiments.__path__)]
    models = [f"experiments.{name}" for name in papers if not name.startswith("_")]
    inner = ["experiments", *models, "plots", "lessons", "tables", "datasets"]
    modules = ["wfdrlib", *(f"wfdrlib.{name}" for name in inner)]
    return [module for module in modules if hasattr(import_module(module), "__all__")]


def api_pages() -> Iterator[tuple[str, str]]:
    """The name and the text of a page for each public module."""
    for module in public_modules():
        yield f"api/{module}.rst", f"{module}\n{'=' * len(module)}\n\n.. automodule:: {module}\n"


def gallery(figures: Path, notebooks: list[Path]) -> tuple[str, list[str]]:
    """A page of each lesson's pictures and tables in `figures`, and the stems of the pictures."""
    parts, shown = [_GALLERY], []
    for path in notebooks:
        cells = nbformat.read(path, as_version=4).cells
        title = cells[0].source.partition("\n")[0].removeprefix("# ")
        parts.append(f"## {title}\n\nFrom [this lesson](../notebooks/{path.name}).")
        for output in (output for cell in cells for output in cell.get("outputs", [])):
            stem = output.get("metadata", {}).get("wfdrlib", {}).get("figure")
            if stem and (file := figures / f"{stem}.png").exists():
                parts.append(figure_markdown(file.name, file.read_bytes(), output.metadata))
                shown.append(stem)
        tables = [table.name for table in sorted(figures.glob(f"{path.stem}-*.csv"))]
        links = [f"[`{name.partition('-')[2]}`]({name})" for name in tables]
        if links:
            parts.append(f"The simulations' tables: {', '.join(links)}.")
    return "\n\n".join(parts), shown
