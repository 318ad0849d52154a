"""Run Sphinx, and move its pages into place only once all are made."""

import logging
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from wfdrlib._errors import UserError
from wfdrlib._files import whole, write_text

_TOOLS = ("sphinx", "myst_nb", "furo", "sphinx-mathjax-offline")


def build(folder: Path) -> Path:
    """Build the book of the run in `folder`, as ``folder/html``, and return its front page.

    Nothing else in the folder is touched. If the book cannot be built, each notebook still gets a
    plain page, and a `UserError` gives the cause.
    """
    pages = folder / "html"
    try:
        _require_tools()
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(
                _sphinx(folder, Path(scratch)), pages, copy_function=_copy, dirs_exist_ok=True
            )
    except Exception as error:  # whatever the cause, the run's results must still be reported
        consolation = f"; plain pages are in {pages}" if _export_plain(folder) else ""
        raise UserError(f"the book could not be built: {error}{consolation}") from error
    return pages / "index.html"


def executed_notebooks(folder: Path) -> list[Path]:
    """Those of this run and of earlier ones, without the draft of a run that is under way."""
    return sorted(folder.glob("notebooks/[!.]*.ipynb"))


def _require_tools() -> None:
    if missing := [name.replace("_", "-") for name in _TOOLS if not find_spec(name)]:
        raise UserError(f"it needs more packages (pip install {' '.join(missing)})")


def _sphinx(folder: Path, scratch: Path) -> Path:
    """A process of its own keeps Sphinx's logging and global state out of the caller's."""
    from wfdrlib.publish.book._sources import gather

    source, pages = scratch / "source", scratch / "html"
    gather(source, pages, executed_notebooks(folder), folder)
    options = ["-q", "--no-color", "-c", Path(__file__).parent, "-d", scratch / "trees"]
    finished = subprocess.run(
        [sys.executable, "-m", "sphinx", *map(str, [*options, source, pages])],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        # Sphinx stops if the user's locale is not installed. C always is.
        env={**os.environ, "PYTHONUTF8": "1", "LC_ALL": "C"},
        check=False,
    )
    if finished.returncode:
        lines = [line.strip() for line in finished.stderr.splitlines()]
        causes = [line for line in lines if "Error: " in line] or [f"exit {finished.returncode}"]
        raise UserError(f"Sphinx failed ({causes[-1]})")
    return pages


def _copy(source: str, target: str) -> None:
    with whole(Path(target)) as file:
        file.write(Path(source).read_bytes())


def _export_plain(folder: Path) -> int:
    """Write a bare page for each notebook that allows it, and return how many did."""
    logger = logging.getLogger(__name__)
    logger.setLevel(logging.ERROR)  # nbconvert warns of every picture without alternative text
    written = 0
    for path in executed_notebooks(folder):
        try:
            from nbconvert import HTMLExporter

            page, _ = HTMLExporter(log=logger).from_filename(str(path))
            write_text(folder / "html" / f"{path.stem}.html", page.replace('.ipynb"', '.html"'))
        except Exception:  # the first failure is the one to report
            continue
        written += 1
    return written
