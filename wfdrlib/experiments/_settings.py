"""A notebook's settings, each checked against the kind of value that the paper used."""

import operator
from collections.abc import Callable, Collection
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from wfdrlib._checks import read_only


class SettingError(ValueError):
    """A setting that a study cannot use. `wfdr reproduce` reports it before anything runs."""


class Settings:
    """The values in effect, as attributes that cannot be changed.

    Reading one first calls `refuse_stale`, which raises if the parameters have changed since.
    """

    def __init__(self, values: dict[str, Any], refuse_stale: Callable[[], None] | None = None):
        frozen = {name: _read_only(value) for name, value in values.items()}
        vars(self).update(_values=frozen, _refuse_stale=refuse_stale)

    def __getattr__(self, name: str) -> Any:
        if name not in self._values:
            raise AttributeError(f"there is no setting {name!r}, only {', '.join(self._values)}")
        if self._refuse_stale:
            self._refuse_stale()
        return self._values[name]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"change {name} in the parameters cell, and run the cells below it")

    def __dir__(self) -> list[str]:
        return list(self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        return Settings, (self._values,)

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{k}={v!r}' for k, v in self._values.items())})"


def _read_only(value: Any) -> Any:
    return read_only(value.view()) if isinstance(value, np.ndarray) else value


@dataclass(frozen=True)
class Allowed:
    """The values that the setting `name`, or each entry of it, may take."""

    name: str
    least: float | None = None
    most: float | None = None
    above: float | None = None
    below: float | None = None
    among: Collection[Any] | None = None
    any_length: bool = False  # of a tuple

    def like(self, paper: Any, value: Any) -> Any:
        """`value` in the form of `paper`: one entry, a tuple, or a grid."""
        if not _is_sequence(paper):
            return self._entry(value, _kind([paper]))
        given = value if _is_sequence(value) else [value]
        entries = [self._entry(entry, _kind(paper)) for entry in given]
        if isinstance(paper, tuple):
            if not entries or (len(entries) != len(paper) and not self.any_length):
                raise SettingError(f"{self.name} must have {len(paper)} entries, not {value!r}")
            return tuple(entries)
        if not entries or len(set(entries)) < len(entries):
            raise SettingError(f"{self.name} must list one or more distinct values, not {value!r}")
        grid = entries if _kind(paper) is str else sorted(entries)
        return np.array(grid) if isinstance(paper, np.ndarray) else grid

    def _entry(self, value: Any, kind: type) -> Any:
        if not _is_of(kind, value):
            raise SettingError(f"{self.name} must be {_KIND_NAMES[kind]}, not {value!r}")
        if self.among is not None and value not in self.among:
            options = ", ".join(map(repr, self.among))
            raise SettingError(f"{self.name} must be one of {options}, not {value!r}")
        limits: list[tuple[str, Any, Any]] = [
            ("at least", self.least, operator.ge),
            ("above", self.above, operator.gt),
            ("at most", self.most, operator.le),
            ("below", self.below, operator.lt),
        ]
        limits = [limit for limit in limits if limit[1] is not None]
        if not all(holds(value, bound) for _, bound, holds in limits):
            rule = " and ".join(f"{words} {bound:g}" for words, bound, _ in limits)
            raise SettingError(f"{self.name} must be {rule}, not {value!r}")
        return kind(value)


_KIND_NAMES = {bool: "true or false", str: "text", int: "a whole number", float: "a number"}


def same(first: Any, second: Any) -> bool:
    """Whether two values of a setting are equal, but for rounding and the order of a grid."""
    a, b = np.atleast_1d(first), np.atleast_1d(second)
    if not isinstance(first, tuple):
        a, b = np.sort(a), np.sort(b)
    if a.shape != b.shape:
        return False
    return bool(np.allclose(a, b, rtol=1e-12, atol=0) if a.dtype.kind == "f" else (a == b).all())


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range | np.ndarray)


def _kind(entries: Any) -> type:
    return {"b": bool, "U": str, "i": int, "u": int}.get(np.asarray(entries).dtype.kind, float)


def _is_of(kind: type, value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return kind is bool
    if isinstance(value, Real) and np.isfinite(float(value)):
        return kind is float or (kind is int and float(value).is_integer())
    return kind is str and isinstance(value, str)
