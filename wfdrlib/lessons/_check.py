"""Compare a reader's implementation with ours, on small studies first."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from wfdrlib._checks import count
from wfdrlib._result import Result

Study = Mapping[str, Any]

_FEWEST_TESTS, _MOST_TESTS = 2, 40
_TOLERANCE = 1e-6  # relative, for answers that are numbers
# The last digit keeps critical values such as α·r/m from equalling a p-value of three decimals.
# There, two correct programs could round differently.
_LEVELS = (0.0503, 0.1003, 0.2003)


def small_study(rng: np.random.Generator, m: int) -> dict[str, Any]:
    """A synthetic study for `check`: `m` p-values `p` of three decimals, and a level `alpha`.

    >>> list(small_study(np.random.default_rng(0), 3))
    ['p', 'alpha']
    """
    signal = rng.random(m) < rng.uniform(0.2, 1)
    p = ndtr(-rng.normal(2.0 * signal))
    return {"p": p.round(3).clip(0.001, 0.999), "alpha": float(rng.choice(_LEVELS))}


def check(
    yours: Callable[..., Any],
    ours: Callable[..., Any],
    study: Callable[[np.random.Generator, int], Study] | None = None,
    *,
    studies: int = 200,
) -> None:
    """Print whether two functions agree, and if not, a small study on which they differ.

    `study(rng, m)` returns a dict with the arguments of both functions, in their order, for about
    `m` tests. The default is `small_study`. The studies are seeded, and grow from 2 tests to 40.
    The functions return a `Result`, True or False for each test, or numbers.

    >>> import wfdrlib as wf
    >>> check(lambda p, alpha: wf.bh(p, alpha=alpha).adjusted <= alpha,
    ...       lambda p, alpha: wf.bh(p, alpha=alpha), studies=20)
    Yours agrees with ours on all 20 studies.
    """
    rng = np.random.default_rng(0)
    for m in np.geomspace(_FEWEST_TESTS, _MOST_TESTS, count(studies, "studies")):
        arguments = (study or small_study)(rng, round(m))
        expected = _answer(ours, arguments)
        try:
            given = _answer(yours, arguments)
        except Exception:
            print(f"Yours raises an error on this study.\n{_described(arguments)}")
            raise
        if not _same(given, expected):
            shown = _described({**arguments, "yours": given, "ours": expected})
            print(f"Yours differs from ours on this study.{_hint(given, expected)}\n{shown}")
            return
    print(f"Yours agrees with ours on all {studies} studies.")


def _answer(function: Callable[..., Any], arguments: Study) -> np.ndarray:
    """The function gets copies, since it may sort its p-values in place."""
    answer = function(*copy.deepcopy(list(arguments.values())))
    answer = answer.rejected if isinstance(answer, Result) else answer
    try:
        return np.asarray(answer)
    except ValueError:  # parts of unequal lengths, such as the pair (decisions, threshold)
        return np.asarray(repr(answer))


def _comparable(given: np.ndarray, expected: np.ndarray) -> bool:
    return given.shape == expected.shape and given.dtype.kind in "biuf"


def _same(given: np.ndarray, expected: np.ndarray) -> bool:
    return _comparable(given, expected) and np.allclose(
        given, expected, rtol=_TOLERANCE, atol=np.finfo(float).eps, equal_nan=True
    )


def _hint(given: np.ndarray, expected: np.ndarray) -> str:
    if _comparable(given, expected):
        return ""
    kind = "True or False" if expected.dtype == bool else "numbers"
    wanted = f"an array of {kind} of shape {expected.shape}" if expected.ndim else "one value"
    return f" It should return {wanted}."


def _described(values: Study) -> str:
    """A table of the values that have an entry for each test, under a line for each other value."""
    arrays = {name: np.asarray(value) for name, value in values.items()}
    per_test = next((array.shape for array in arrays.values() if array.ndim == 1), None)
    columns = {name: array for name, array in arrays.items() if array.shape == per_test}
    with np.printoptions(precision=6, suppress=True):
        lines = [
            f"{name} = {_text(array)}" for name, array in arrays.items() if name not in columns
        ]
    if columns:
        lines.append(pd.DataFrame(columns).rename_axis(columns="test").to_string())
    return "\n".join(lines)


def _text(array: np.ndarray) -> str:
    if array.ndim > 1:
        return f"\n{array}"
    if array.ndim == 0 and callable(array.item()):
        return "a function"
    return np.array2string(array)
