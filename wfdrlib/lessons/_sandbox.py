"""A notebook cell whose changes to the notebook's names and data are undone when it ends."""

import copy
import sys
from contextlib import ExitStack
from types import SimpleNamespace
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd

_undo = ExitStack()  # what the end of the running cell must put back


def sandbox() -> None:
    """Undo, when this notebook cell ends, whatever the rest of it does to the notebook.

    The cell works on copies of the notebook's arrays, tables, lists, dicts and draws. When it ends,
    also with an error, every name has its old value again and new names are dropped. So are changes
    to matplotlib's style. Files that the cell writes stay. Outside a notebook, this does nothing.
    """
    shell = _shell()
    if shell is None:
        return
    names = shell.user_ns
    before = {name: names[name] for name in _public(names)}
    _undo.callback(_restore, names, before)
    _undo.enter_context(mpl.rc_context())
    names.update({n: _copied(v) for n, v in before.items() if n not in shell.user_ns_hidden})
    shell.events.register("post_run_cell", _end_of_cell)


def protect_tagged_cells() -> None:
    """Keep an exercise's cell a sandbox even if the reader deletes its first line."""
    if (shell := _shell()) is not None and hasattr(shell, "kernel"):
        shell.events.register("pre_run_cell", _start_of_cell)


def _start_of_cell(_: Any) -> None:
    # JupyterLab sends a cell's metadata with its code. papermill and nbval do not.
    if "exercise" in _shell().kernel.get_parent().get("metadata", {}).get("tags", []):
        sandbox()


def _end_of_cell(_: Any) -> None:
    _undo.close()


def _shell() -> Any:
    """The running IPython, which a script has not imported and need not have installed."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def _public(names: dict[str, Any]) -> list[str]:
    """IPython keeps its history under names that begin with an underscore."""
    return [name for name in names if not name.startswith("_")]


def _restore(names: dict[str, Any], before: dict[str, Any]) -> None:
    for name in set(_public(names)) - set(before):
        del names[name]
    names.update(before)


def _copied(value: Any) -> Any:
    """A copy of data. Other objects are shared: a deep copy would duplicate whole figures."""
    if isinstance(value, np.ndarray | pd.DataFrame | pd.Series | set):
        return value.copy()
    if isinstance(value, np.random.Generator):
        return copy.deepcopy(value)
    if type(value) in (list, tuple):
        return type(value)(map(_copied, value))
    if type(value) is dict:
        return {key: _copied(entry) for key, entry in value.items()}
    if isinstance(value, SimpleNamespace):
        twin = copy.copy(value)
        vars(twin).update(_copied(vars(value)))
        return twin
    return value
