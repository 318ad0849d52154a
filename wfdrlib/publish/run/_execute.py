"""Execute one notebook in a kernel of its own. Needs the `notebooks` extra.

papermill puts the parameters in, and nbclient runs the cells. papermill's own runner would read
paths as format strings, and write the whole notebook again around every cell.
"""

import asyncio
import copy
import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from papermill.parameterize import parameterize_notebook

_KERNELSPEC = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
# glibc hands large freed arrays back to the system, and the next draw pays to have them mapped
# again: a sixth of the time of a simulation in batches. Other C libraries ignore these names.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
_LOG = logging.getLogger(__name__)
_LOG.setLevel(logging.CRITICAL)  # a failure is reported once, by the command


class _OwnKernel(AsyncKernelManager):
    """Starts this very Python, whatever kernels the user has installed."""

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        quiet = ["--HistoryManager.enabled=False", "--IPKernelApp.log_level=ERROR"]
        return KernelSpec(argv=[*launch, *quiet], language="python")


class Execution:
    """One thread calls `run`, and another may `stop` it. `notebook` holds what has run so far."""

    def __init__(self, notebook: Any, values: dict[str, Any], environment: dict[str, str]) -> None:
        self.notebook = _prepared(notebook, values)
        self.stopped = False
        self._started: list[str] = []
        self._kernel = _OwnKernel(log=_LOG)
        self._environment = {
            **_KEEP_MEMORY,
            **os.environ,
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "WFDR_PROGRESS": "0",
            **environment,
        }

    def run(self, after_cell: Callable[[], Any]) -> str:
        """Return what failed, or the empty string."""
        client = NotebookClient(
            self.notebook,
            km=self._kernel,
            log=_LOG,
            record_timing=False,
            on_cell_execute=lambda cell, **_: self._started.append(cell.source),
            on_cell_executed=lambda **_: after_cell(),
        )
        try:
            # If `execute` starts a kernel and that fails, it leaves a hook that raises at exit.
            client.start_new_kernel(env=self._environment)
            client.start_new_kernel_client()
            client.execute(cleanup_kc=True)
        except CellExecutionError as error:
            return f"{self._place()}: {error.ename}: {error.evalue}"
        except DeadKernelError:
            return f"{self._place()}: the kernel died, perhaps for lack of memory"
        except RuntimeError as error:
            return f"to start its kernel: {error}"
        return ""

    def stop(self, *, force: bool) -> None:
        """End the kernel and its workers, if they are running yet."""
        self.stopped = True
        ending = getattr(signal, "SIGKILL", signal.SIGTERM) if force else signal.SIGTERM
        with suppress(RuntimeError, OSError):
            asyncio.run(self._signal(ending))

    async def _signal(self, number: int) -> None:
        await self._kernel.signal_kernel(number)

    def _place(self) -> str:
        """Counted here, since a dying kernel may never announce the cell's number."""
        if not self._started:
            return "before its first cell"
        first_line = self._started[-1].strip().partition("\n")[0]
        return f"in cell In [{len(self._started)}] ({first_line})"


def _prepared(source: Any, values: dict[str, Any]) -> Any:
    """A copy with the values in it, and with no output that an earlier run left."""
    notebook = copy.deepcopy(source)
    notebook.metadata.update(kernelspec=nbformat.from_dict(_KERNELSPEC), papermill={})
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    if not values:
        return notebook
    notebook = parameterize_notebook(notebook, values)
    lines = ["# Parameters", *(f"{name} = {value!r}" for name, value in values.items())]
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.tags:
            cell.source = "\n".join(lines)  # papermill would turn tuples and a dict's keys to text
    return notebook
