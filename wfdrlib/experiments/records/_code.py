"""Which code a kernel has run, and whether that is a lesson's own."""

import hashlib
import json
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from wfdrlib._files import bundled

_READERS_TAGS = {"parameters", "injected-parameters", "exercise", "solution"}
# Only JupyterLab tells the kernel a cell's tags. Elsewhere such a cell is known by its code.
_READERS_CODE = re.compile(r"\A# Parameters$|^output_dir *=|^lessons\.sandbox\(\)", re.MULTILINE)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def cell_digests(notebook: Mapping[str, Any]) -> list[str]:
    """One for each code cell, but for those in which a reader is meant to work."""
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    return _digests(("".join(c["source"]), c["metadata"].get("tags", [])) for c in cells)


def code_digest(cells: Iterable[str]) -> str:
    """One for the whole notebook. Running a cell again, or out of turn, does not change it."""
    return digest("".join(sorted(set(cells))).encode())


def lesson_digests(name: str) -> set[str] | None:
    """The cells of the bundled notebook of that name, as it was shipped. None if there is none.

    Its metadata remembers them, since in a checkout the reader edits the bundled file itself.
    """
    path = bundled("notebooks") / f"{name}.ipynb"
    if not path.is_file():
        return None
    notebook = json.loads(path.read_text(encoding="utf-8"))
    return set(notebook["metadata"].get("wfdrlib", {}).get("cells") or cell_digests(notebook))


def _digests(cells: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    return [
        digest(source.strip().encode())[:16]
        for source, tags in cells
        if source.strip() and _READERS_TAGS.isdisjoint(tags) and not _READERS_CODE.search(source)
    ]


class Kernel:
    """The digests of the `cells` that this IPython has run, in order."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self.cells = _digests((source, ()) for source in shell.history_manager.input_hist_raw)
        self.setup = len(self.cells)  # those down to the first settings cell
        self.before_cell: dict[str, Callable[[], None]] = {}
        shell.events.register("pre_run_cell", self._note_cell)

    def _note_cell(self, info: Any) -> None:
        request = self._shell.kernel.get_parent() if hasattr(self._shell, "kernel") else {}
        self.cells += _digests([(info.raw_cell, request.get("metadata", {}).get("tags", []))])
        for callback in self.before_cell.values():
            callback()


def running_kernel() -> Kernel | None:
    """None in a script, which has not imported IPython and need not have installed it."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return None if shell is None else _kernel_of(shell)


_kernel_of = cache(Kernel)
