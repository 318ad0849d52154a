"""Refresh what is committed: the notebooks' quick outputs, or the paper-scale `figures/`.

python tools/refresh.py notebooks [NUMBER...] [--book]
python tools/refresh.py figures [NUMBER...] [--book]
python tools/refresh.py stamp [NUMBER...]

Without numbers, all are refreshed. The book is skipped unless --book asks to check that it builds.
Refresh the figures first: the notebooks show the paper-scale verdicts beside their own.
Each of the three first stamps a notebook with the hashes of its cells. That makes its code the
lesson as shipped, in which a false sentence is an error. `stamp` does only that.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat

from wfdrlib._files import write_text
from wfdrlib.cli import main
from wfdrlib.experiments import records, write_scorecard
from wfdrlib.publish import keep_checksums
from wfdrlib.publish.run import select

ROOT = Path(__file__).resolve().parent.parent
FOLDED = ("## Appendix", "#### Solution")  # the headings of the sections that open folded


def joined(outputs: list[Any]) -> list[Any]:
    """The kernel cuts printed text into pieces by the clock, which would show in every diff."""
    kept: list[Any] = []
    for output in outputs:
        if kept and output.output_type == "stream" and kept[-1].get("name") == output.name:
            kept[-1].text += output.text
        else:
            kept.append(output)
    return kept


def lasting_metadata(cell: Any) -> dict[str, Any]:
    """A cell's tags, and the marks by which JupyterLab folds what the book folds."""
    tags = cell.metadata.get("tags", [])
    metadata = {"tags": tags} if tags else {}
    if "hide-input" in tags:
        metadata["jupyter"] = {"source_hidden": True}
    if cell.cell_type == "markdown" and cell.source.startswith(FOLDED):
        metadata["jp-MarkdownHeadingCollapsed"] = True
    return metadata


def stripped(path: Path) -> str:
    """An executed notebook without papermill's injected cell, times and paths."""
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
        "wfdrlib": {"cells": records.cell_digests(notebook)},
    }
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    for cell in notebook.cells:
        cell.metadata = lasting_metadata(cell)
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), 1):
        cell.outputs = joined(cell.outputs)
        for node in (cell, *cell.outputs):
            if "execution_count" in node:
                node.execution_count = count
    return nbformat.writes(notebook) + "\n"


def stamp(arguments: list[str]) -> None:
    for path in select([word for word in arguments if word != "--book"]):
        notebook = nbformat.read(path, as_version=4)
        notebook.metadata["wfdrlib"] = {"cells": records.cell_digests(notebook)}
        write_text(path, nbformat.writes(notebook) + "\n")


def keep_notebook(folder: Path, name: str) -> None:
    file = Path("notebooks", f"{name}.ipynb")
    write_text(ROOT / file, stripped(folder / file))
    keep_checksums(folder, name, ROOT / "figures")


def keep_figures(folder: Path, name: str) -> None:
    """Replace one notebook's pictures, tables and claims, and gather the scorecard again."""
    figures = ROOT / "figures"
    for source, target, pattern in [
        (folder / "figures", figures, f"{name}-*"),
        (folder / "claims", figures / "claims", f"{name}.*"),
    ]:
        target.mkdir(parents=True, exist_ok=True)
        for old in target.glob(pattern):
            old.unlink()
        for new in source.glob(pattern):
            shutil.copy(new, target)
    write_scorecard(figures, shipped=True)


def refresh(what: str, arguments: list[str]) -> int:
    """Run the notebooks, and keep the results of those that finished."""
    scale, keep = ("paper", keep_figures) if what == "figures" else ("quick", keep_notebook)
    stamp(arguments)
    flags = [word for word in arguments if word != "--book"]
    flags += [] if "--book" in arguments else ["--no-book"]
    with tempfile.TemporaryDirectory() as folder:
        status = main(["reproduce", *flags, "--scale", scale, "--output-dir", folder])
        for record in sorted(Path(folder).glob("claims/*.json")):
            keep(Path(folder), record.stem)
    return status


if __name__ == "__main__":
    match sys.argv[1:]:
        case [("notebooks" | "figures") as what, *arguments]:
            raise SystemExit(refresh(what, arguments))
        case ["stamp", *arguments]:
            stamp(arguments)
        case _:
            raise SystemExit(__doc__)
