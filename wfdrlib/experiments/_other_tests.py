"""Other ways to turn a model's means into p-values: the values of the parameter `tests`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from wfdrlib import datasets
from wfdrlib._checks import Floats
from wfdrlib.experiments._extras import load_tests
from wfdrlib.experiments._models import normal_pvalues, with_shared_noise
from wfdrlib.experiments._settings import Allowed, SettingError

Tests = str | Path | Callable[..., Any] | None

_OWN = "own"  # the name of the tests that a reader's function makes
_CONTROLS = 42  # the samples of one condition in `datasets.leukaemia`
_DEFAULTS: dict[str, dict[str, Any]] = {
    "two-sided": {},
    "t": {"df": 10.0},
    "blocks": {"size": 20, "rho": 0.5},
    "real": {"per_group": 10},
}
_LIMITS = {
    "df": Allowed("df", least=1),
    "size": Allowed("size", least=1),
    "rho": Allowed("rho", least=0, most=1),
    "per_group": Allowed("per_group", least=2, most=_CONTROLS // 2),
}


@dataclass(frozen=True)
class OtherTests:
    """One kind of test, with its settings or with the reader's function."""

    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    function: Callable[..., Any] | None = None

    def __str__(self) -> str:
        settings = ",".join(f"{key}={value:g}" for key, value in self.settings.items())
        return f"{self.name}:{settings}" if settings else self.name

    def pvalues(
        self, rng: np.random.Generator, means: Floats, noise: Floats, rho: float, two_sided: bool
    ) -> tuple[Floats, bool]:
        """The p-values, and whether a negative mean is a false null."""
        if self.function is not None:
            return _own(self.function, rng, np.broadcast_to(means, noise.shape), rho), True
        if self.name == "blocks":
            noise = _in_blocks(rng, noise, **self.settings)
        elif self.name == "real":
            noise = _real_noise(rng, noise.shape, **self.settings)
        z = means + with_shared_noise(rng, noise, rho)
        two_sided = two_sided or self.name == "two-sided"
        if self.name != "t":
            return normal_pvalues(z, two_sided), two_sided
        df = self.settings["df"]
        t = z / np.sqrt(rng.chisquare(df, z.shape) / df)
        return 2 * stdtr(df, -np.abs(t)) if two_sided else stdtr(df, -t), two_sided


def other_tests(value: Tests | OtherTests) -> OtherTests | None:
    """The tests that a name such as "t" or "t:df=3", a file or a function stands for."""
    if value is None or isinstance(value, OtherTests):
        return value
    if callable(value):
        return OtherTests(_OWN, function=value)
    name, _, settings = str(value).partition(":")
    if name in _DEFAULTS:
        return OtherTests(name, _parsed(name, settings))
    if not Path(str(value)).expanduser().is_file():
        kinds = ", ".join(map(repr, _DEFAULTS))
        raise SettingError(f"tests must be one of {kinds}, or a Python file, not {value!r}")
    return OtherTests(_OWN, function=load_tests(value))


def _parsed(name: str, text: str) -> dict[str, Any]:
    settings = dict(_DEFAULTS[name])
    for entry in filter(None, text.replace(" ", "").split(",")):
        key, _, number = entry.partition("=")
        try:
            default, value = settings[key], float(number)
        except (KeyError, ValueError):
            example = OtherTests(name, _DEFAULTS[name])
            raise SettingError(f"tests must be written like {example}, not with {entry}") from None
        settings[key] = _LIMITS[key].like(default, value)
    return settings


def _in_blocks(rng: np.random.Generator, noise: Floats, size: int, rho: float) -> Floats:
    """Each run of `size` consecutive tests has a share `rho` of its variance in common."""
    block = np.arange(noise.shape[-1]) // size
    shared = rng.standard_normal((*noise.shape[:-1], block[-1] + 1))
    return np.sqrt(1 - rho) * noise + np.sqrt(rho) * shared[..., block]


def _real_noise(rng: np.random.Generator, shape: tuple[int, ...], per_group: int) -> Floats:
    """The z-scores of t-tests between random sets of samples of one condition, on random genes.

    A study with more tests than there are genes is made of parts, each with a split of its own.
    """
    expression = _control_samples()
    m, n_genes = shape[-1], expression.shape[1]
    parts = -(-m // n_genes)
    z = np.empty((int(np.prod(shape[:-1])) * parts, -(-m // parts)))
    for row in z:
        samples = rng.permutation(_CONTROLS)[: 2 * per_group]
        genes = rng.choice(n_genes, row.size, replace=False)
        halves = expression[samples[:, None], genes].reshape(2, per_group, -1)
        (first, second), variances = halves.mean(axis=1), halves.var(axis=1, ddof=1)
        error = np.sqrt(variances.sum(axis=0) / per_group)
        row[:] = np.divide(first - second, error, out=np.zeros_like(error), where=error > 0)
    z = -np.sign(z) * ndtri(stdtr(2 * per_group - 2, -np.abs(z)))  # precise in either tail
    return z.reshape(*shape[:-1], -1)[..., :m]


@cache
def _control_samples() -> Floats:
    return np.ascontiguousarray(datasets.leukaemia().filter(like="NEG").to_numpy(dtype=float).T)


def _own(
    function: Callable[..., Any], rng: np.random.Generator, means: Floats, rho: float
) -> Floats:
    """The reader's tests, one study at a time. A model's `rho` is added to their z-scores."""
    rows = [np.asarray(function(rng, row), dtype=float) for row in np.atleast_2d(means)]
    if any(row.shape != means.shape[-1:] or not ((row >= 0) & (row <= 1)).all() for row in rows):
        raise ValueError("TESTS must return a p-value from 0 to 1 for each of the means")
    pvalues = np.reshape(rows, means.shape)
    if not rho:
        return pvalues
    z = -ndtri(pvalues.clip(np.finfo(float).tiny, np.nextafter(1, 0)))
    return ndtr(-(means + with_shared_noise(rng, z - means, rho)))
