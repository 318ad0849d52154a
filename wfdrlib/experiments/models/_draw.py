"""What a data model returns, and what a procedure is given."""

import zlib
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wfdrlib._checks import read_only
from wfdrlib._labels import aligned, row_labels


class Study(SimpleNamespace):
    """What a procedure is given: `pvalues`, a `covariate` or None, and a generator `rng`."""

    __slots__ = ("_generator", "_stream")
    _generator: np.random.Generator | None
    _stream: tuple[int, tuple[int, ...], Any]

    def __getattr__(self, name: str) -> Any:
        if name == "covariate":
            return None
        if name == "rng":
            return self._own_generator()
        held = ", ".join(dict.fromkeys([*vars(self), "covariate", "rng"]))
        raise AttributeError(f"the draw has no {name!r}, only {held}", name=name, obj=self)

    def _own_generator(self) -> np.random.Generator:
        """Made at the first use, since most procedures need none."""
        if not hasattr(self, "_stream"):  # outside a simulation, the p-values identify the study
            give_stream(self, 0, (zlib.crc32(self.pvalues.tobytes()),), "")
        if self._generator is None:
            seed, place, name = self._stream
            key = (*place, zlib.crc32(str(name).encode()))
            self._generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
        return self._generator


def give_stream(study: Study, seed: int, place: tuple[int, ...], procedure: Any) -> None:
    """Start `study.rng` afresh. It follows from the procedure's name, so no rival changes it."""
    study._stream, study._generator = (seed, place, procedure), None  # noqa: SLF001


class Draw(Study):
    """One simulated study: `pvalues`, the mask `null` of true nulls, and any other attributes.

    `covariate` is the side information that procedures may use, or None. `rng` is for a procedure
    that needs random numbers: in a simulation, each study and procedure has a stream of its own.
    In a batch, `pvalues` has one row per study, and `null` is broadcast against it. If `pvalues`
    is a Series, other columns with its labels are put in its order.

    >>> draw = Draw([0.01, 0.6], [False, True], groups=["a", "b"])
    >>> draw.groups, draw.covariate
    (['a', 'b'], None)
    """

    __slots__ = ()

    def __init__(self, pvalues: ArrayLike, null: ArrayLike, **extras: Any) -> None:
        fields = in_order_of(pvalues, {"null": null, **extras})
        super().__init__(pvalues=np.asarray(pvalues), null=np.asarray(fields.pop("null")), **fields)
        if self.null.dtype != bool or self.null.shape[-1:] != self.pvalues.shape[-1:]:
            raise ValueError("null must hold True or False for each p-value")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.pvalues, self.null), vars(self)


def in_order_of(pvalues: Any, fields: dict[str, Any]) -> dict[str, Any]:
    """A study matches its arrays by position, so labelled ones must first share one order."""
    rows = row_labels(pvalues)
    if rows is None:
        return fields
    ordered = dict(fields)
    for name, value in fields.items():
        if isinstance(value, pd.DataFrame) and len(value) == len(pvalues):
            places = pd.Series(range(len(value)), index=value.index)
            ordered[name] = value.take(aligned(places, name, rows, "pvalues"))
        elif row_labels(value) is not None and len(value) == len(pvalues):
            ordered[name] = aligned(value, name, rows, "pvalues")
    return ordered


_Study = TypeVar("_Study", bound=Study)


def protected(study: _Study) -> _Study:
    """A copy for one procedure, through which it cannot change what its rivals will see."""
    copy = type(study).__new__(type(study))
    vars(copy).update(_protected(vars(study)))
    return copy


def _protected(value: Any) -> Any:
    """Arrays become read-only views. Tables and containers have no such form, and are copied."""
    if isinstance(value, np.ndarray):
        return read_only(value.view()) if value.flags.writeable else value
    if type(value) is dict:
        return {key: _protected(entry) for key, entry in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_protected, value))
    for method in ("copy", "clone"):  # pandas and xarray have the first, and polars the second
        if hasattr(type(value), method):
            return getattr(value, method)()
    return value
