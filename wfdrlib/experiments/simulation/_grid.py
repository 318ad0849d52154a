"""A grid's settings, and the keys from which each setting's random numbers follow."""

import hashlib
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wfdrlib import _checks as check

Setting = dict[str, Any]
Grid: TypeAlias = Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]] | pd.DataFrame | None
Replicates = int | Callable[[Setting], int]

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")  # which changes from run to run


@dataclass(frozen=True)
class Cell:
    """One setting of a simulation, with its number of studies and the key of their streams."""

    setting: Setting
    replicates: int
    key: tuple[int, ...]


def expand(grid: Grid, name: str) -> list[Setting]:
    """The rows of a table, the entries of a list, or the product of a dict's lists."""
    if grid is None:
        return [{}]
    rows: Any = grid
    if isinstance(grid, pd.DataFrame):
        rows = grid.reset_index(drop=None in grid.index.names).to_dict("records")
    elif isinstance(grid, Mapping):
        axes = [[v] if isinstance(v, str) or not np.iterable(v) else v for v in grid.values()]
        rows = [zip(grid, values, strict=True) for values in itertools.product(*axes)]
    if not (settings := [dict(row) for row in rows]):
        raise ValueError(f"{name} is empty")
    return settings


def cells_of(settings: list[Setting], replicates: Replicates) -> list[Cell]:
    """Each key follows from the setting's values, and so not from the rest of the grid.

    Only settings that differ in nothing but objects that print alike, such as lambdas,
    count their turns.
    """
    cells, seen, turns = [], set(), Counter[str]()
    for setting in settings:
        if (spelling := _spelling(setting)) in seen:
            raise ValueError(
                f"grid has the setting {setting} twice, which would repeat its studies"
            )
        seen.add(spelling)
        turns[lasting := _ADDRESS.sub("", spelling)] += 1
        digest = hashlib.sha256(f"{lasting} {turns[lasting]}".encode()).digest()
        key = tuple(np.frombuffer(digest, "<u4", count=4).tolist())
        count = replicates(setting) if callable(replicates) else replicates
        cells.append(Cell(setting, check.count(count, "replicates", least=2), key))
    return cells


def _spelling(value: Any) -> str:
    """One text for all forms of a value: 2 and 2.0, a list and an array, a dict in any order."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Real):
        return _number(value)
    if isinstance(value, Mapping):
        return "{" + ",".join(sorted(f"{_spelling(k)}:{_spelling(value[k])}" for k in value)) + "}"
    if isinstance(value, set | frozenset):
        return _spelling(sorted(map(_spelling, value)))
    if hasattr(value, "__array__"):
        return _spelling(np.asarray(value).tolist())
    if isinstance(value, list | tuple | range):
        return "[" + ",".join(map(_spelling, value)) + "]"
    if value is None or isinstance(value, str):
        return repr(value)
    return f"{value!r} at {id(value):#x}"  # two objects may print alike, and yet differ


def _number(value: Real) -> str:
    """A fraction has the seven digits of a saved table, whose settings so give the same keys."""
    if isinstance(value, Integral):
        return str(int(value))
    number = float(value)
    number = number if number.is_integer() else float(f"{number:.7g}")
    return str(int(number)) if number.is_integer() else repr(number)
